from collections.abc import Mapping

from faultgraph.blocks._fading import FARTHEST, WIDTH, input_pasts, remember
from faultgraph.blocks._flushing import flush_rows, is_flush_due
from faultgraph.blocks._trained import Trained
from faultgraph.core.block import Input, Output, missing


class FadingRegressor(Trained):
    """A regressor that suits a plant of any order and speed: short lags and long fading means.

    The row of `phi` for each input x holds

        x[t], ..., x[t-15]
        m += (x - m) / span          for the spans 2, 4, ..., 512
        q += (x² - 1 - q) / span     for the spans 1, 2, 8 and 32, which model a bent response

    `output_error_fit` and `one_step_fit` choose the few that a plant needs. The input should
    come from `training_rows`, and is clipped at 8. A missing value is replaced by the last one.
    """

    example = {"x": "x", "healthy": "eye(3)", "ready": "sample >= 20"}

    x = Input("*", doc="The inputs, standardised.")
    healthy = Input("rows", "inputs", for_fit=True, doc="The rows before `ready`.")

    phi = Output("inputs", WIDTH, doc="A row for each input.")

    def sizes(self) -> Mapping[str, int]:
        return {"inputs": len(self.x)}

    def watch(self) -> None:
        for j in range(len(self.x)):
            value = self.phi[j, 0] if missing(self.x[j]) else self.x[j]
            remember(self.phi[j], min(max(value, -FARTHEST), FARTHEST))
        if is_flush_due(self.sample):
            flush_rows(self.phi)

    def fit(self) -> None:
        for j, past in enumerate(input_pasts(self.healthy)):
            self.phi[j] = past[-1]
