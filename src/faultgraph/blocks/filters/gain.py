from faultgraph.core.block import Block, Input, Output


class Gain(Block):
    """Scales a signal: value = factor x + offset, element by element.

    For a matrix gain, write the expression `dot(x, K)`. A missing sample gives NaN.
    """

    x = Input("n")
    factor = Input("n", default=1.0)
    offset = Input("n", default=0.0)

    value = Output("n")

    example = {"x": "x", "factor": 2}

    def step(self) -> None:
        for i in range(len(self.x)):
            self.value[i] = self.factor[i] * self.x[i] + self.offset[i]
