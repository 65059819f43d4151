from collections.abc import Mapping

from faultgraph.core.block import Block, Input, Labels, Output, Shape


class MultiscaleProduct(Block):
    """Multiplies a signal's wavelet details across scales.

        product = detail[0] detail[1] ... detail[K-1]

    An edge shows at every scale and is sharpened; noise does not, and is damped.
    A missing detail gives NaN.

    Source: Zheng and Lin (2003).
    """

    detail = Input("*", doc="One row a scale, as `wavelet_transform` gives.")

    product = Output("n", doc="One for each column of `detail`.")

    example = {"detail": "[x, x * u, x - y]"}

    def sizes(self) -> Mapping[str, Shape]:
        return {"n": self.shape_of("detail")[1:]}

    def labels(self) -> Mapping[str, Labels]:
        return {"product": self.labels_of("detail") if len(self.shape_of("detail")) > 1 else ()}

    def step(self) -> None:
        n = len(self.product)
        for i in range(n):
            self.product[i] = self.detail[i]
            for scale in range(1, len(self.detail) // n):
                self.product[i] *= self.detail[scale * n + i]
