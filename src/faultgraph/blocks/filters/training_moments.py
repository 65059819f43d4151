from collections.abc import Iterator, Mapping

import numpy as np

from faultgraph.blocks.filters._record import UNTRAINED
from faultgraph.core.block import Block, Input, Output, Scratch, Setting, State, missing

ROUNDING = 1e-13


class TrainingMoments(Block):
    """The means, scales and correlations of the first samples, for `pca` and `cva` to fit.

    The sums are Welford's, so a large offset costs no accuracy and no sample is stored. The
    outputs are final on the last training sample, where `finished` fires and `ready` turns
    on. A matrix is read row after row. A constant element has scale 0 and no correlations.

    A missing element is replaced by its last reading, which errs towards a wider healthy
    region. A sample with no readings at all is left out, but counts towards `training`.
    """

    example = {"x": "x", "training": 20}

    x = Input("*", doc="A vector, or a window of rows.")
    training = Setting(at_least=8, doc="The number of first samples that are healthy.")

    correlation = Output("size", "size", doc="Between every two elements.")
    mean = Output("size", doc="Of each element.")
    scale = Output("size", doc="The standard deviation of each element.")
    finished = Output(event=True, doc="1 on the last training sample.")
    ready = Output(doc="1 from then on.")

    seen = State()
    count = State()
    last = State("size", initial=np.nan)
    products = State("size", "size", doc="Sums of products about the means, lower triangle.")
    distance = Scratch("size")

    def sizes(self) -> Mapping[str, int]:
        return {"size": len(self.x)}

    def step(self) -> None:
        self.finished = 0.0
        if self.seen < self.training:
            self.seen += 1.0
            self.learn()
            if self.seen >= self.training:
                self.finish()

    def remarks(self) -> Iterator[str]:
        if not self.ready:
            yield UNTRAINED

    def learn(self) -> None:
        readings = 0
        for i in range(len(self.x)):
            if not missing(self.x[i]):
                readings += 1
                if missing(self.last[i]):
                    self.mean[i] = self.x[i]
                self.last[i] = self.x[i]
            self.distance[i] = 0.0 if missing(self.last[i]) else self.last[i] - self.mean[i]
        if readings == 0:
            return
        self.count += 1.0
        distance, products = self.distance, self.products
        for i in range(len(self.x)):
            self.mean[i] += distance[i] / self.count
            weighted = distance[i] * (1.0 - 1.0 / self.count)
            for j in range(i + 1):
                products[i, j] += weighted * distance[j]

    def finish(self) -> None:
        self.finished = self.ready = 1.0
        degrees = max(self.count - 1.0, 1.0)
        for i in range(len(self.x)):
            scale = np.sqrt(self.products[i, i] / degrees)
            self.scale[i] = scale if scale > ROUNDING * abs(self.mean[i]) else 0.0
            for j in range(i + 1):
                if self.scale[i] > 0.0 and self.scale[j] > 0.0:
                    value = self.products[i, j] / degrees / self.scale[i] / self.scale[j]
                    self.correlation[i, j] = self.correlation[j, i] = value
