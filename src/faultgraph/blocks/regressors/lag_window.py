from collections.abc import Mapping

import numpy as np

from faultgraph.core.block import Block, Input, Output, Setting, State


class LagWindow(Block):
    """The latest rows of a vector as a matrix: row k is x from k samples ago.

    It lets a static model such as `pca` see dynamics. Rows from before the start are NaN, and
    a missing value stays in the window for as long as it is a lag.
    """

    example = {"x": "x", "lags": 2}

    x = Input("n", doc="The newest row.")
    lags = Setting(default=1, at_least=0, doc="How many earlier rows to keep.")

    window = Output("rows", "n", initial=np.nan, may_be_missing=True, doc="Newest row first.")
    full = Output(doc="1 once every row comes from the data.")

    seen = State()

    def sizes(self) -> Mapping[str, int]:
        return {"rows": self.lags + 1}

    def step(self) -> None:
        for i in range(len(self.x)):
            for lag in range(self.lags, 0, -1):
                self.window[lag, i] = self.window[lag - 1, i]
            self.window[0, i] = self.x[i]
        self.seen += 1.0
        self.full = self.seen > self.lags
