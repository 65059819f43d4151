from faultgraph.core.block import Block, Input, Output, missing


class VariableForgetting(Block):
    """A forgetting factor that falls when an error is large, to wire to an estimator.

        forgetting = max(lowest, 1 - error² / ((1 + leverage) Σ)),   Σ = scale² / (1 - usual)

    This holds the estimator's weighted sum of squared residuals near Σ, so old data go only as
    fast as new data bring news. With errors of the size of the noise, its mean is `usual`.
    Feed it from `residual`, so that it acts on this very update.
    While a value is missing, or `scale` is 0, it gives `usual`.

    Source: Fortescue, Kershenbaum and Ydstie (1981), reference 3 of Zheng and Lin (2003).
    """

    error = Input(doc="The prediction error.")
    scale = Input(at_least=0, doc="The standard deviation of the noise.")
    leverage = Input(default=0.0, doc="phi'P phi.")
    usual = Input(default=0.98, above=0, at_most=1, doc="The mean while nothing changes.")
    lowest = Input(default=0.1, above=0, at_most=1, doc="The least that it gives.")

    forgetting = Output(initial=1.0, doc="For the estimator's key of this name.")

    example = {"error": "y", "scale": 1.0}

    def step(self) -> None:
        score = self.error / self.scale
        loss = (1.0 - self.usual) * score * score / (1.0 + self.leverage)
        self.forgetting = self.usual if missing(loss) else min(max(self.lowest, 1.0 - loss), 1.0)
