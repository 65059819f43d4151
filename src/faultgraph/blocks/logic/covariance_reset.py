import numpy as np

from faultgraph.blocks._flushing import flushed
from faultgraph.core.block import (
    Block,
    Input,
    Output,
    Setting,
    SettingError,
    State,
    holds,
    missing,
    rarely,
)

POWER_RATE = 0.02
POWER_FLOOR = 0.25


class CovarianceReset(Block):
    """Turns an alarm into a `boost` for an estimator, so that the alarmed parameters can jump.

    For each branch i where `when` holds, the boost is one of:

        amount                      alone
        amount / power[i]           with `phi`: free of units, power being the mean of phi²
        amount excess / (power[i] F)    with `phi`, `error` and `variance`: estimated

        F      = the sum over those branches of max(phi[i]² / power[i], 1/4)
        excess = max(0, forgetting (error² / variance - 1) - leverage)              rule: prior
        excess = max(0, forgetting / (forgetting + leverage) - variance / error²)   rule: posterior

    The prior rule raises P just enough to explain this sample's error, and belongs before the
    update. The posterior rule is milder, and belongs after it, through `previous`.
    If a value that it needs is missing, the boost is zero.

    Source: Zheng and Lin (2003), equations 75 and 77. As printed, 75 has its ratio upside down and
    77 lacks its divisor. The floor in F and the division by power are additions.
    """

    when = Input("n", doc="One condition for all branches, or one each.")
    amount = Input("n", default=1.0, at_least=0, doc="The boost, or a factor on it.")
    phi = Input("n", optional=True, doc="The regressor.")
    error = Input("*", optional=True, doc="The prediction error.")
    variance = Input(optional=True, doc="The noise variance, as estimated before this sample.")
    leverage = Input(default=0.0, doc="phi'P phi.")
    forgetting = Input(default=1.0, above=0, at_most=1, doc="That of the estimator.")
    rule = Setting(choices=("prior", "posterior"), default="prior", doc="Equation 75 or 77.")

    boost = Output("n", event=True, doc="Zero unless `when` holds.")

    power = State("n")
    count = State("n")

    example = {"when": "x > 1", "phi": "x", "error": "y", "variance": 0.5}

    def setup(self) -> None:
        if len(self.error) > 1:
            raise SettingError("error", "expected a scalar. For a bank of estimators, use `each`.")
        for key in ("phi", "variance"):
            if len(self.error) and not self.is_given(key):
                raise SettingError("error", f"an estimated boost needs `{key}` too. Wire it.")

    def step(self) -> None:
        is_due = False
        for i in range(len(self.boost)):
            self.boost[i] = 0.0
            is_due |= holds(self.when[i])
            if len(self.phi) and not missing(self.phi[i] * self.phi[i]):
                self.count[i] += 1.0
                rate = POWER_RATE if self.count[i] * POWER_RATE > 1.0 else 1.0 / self.count[i]
                change = rate * (self.phi[i] * self.phi[i] - self.power[i])
                self.power[i] = flushed(self.power[i] + change)
        if rarely(is_due):
            factor = self.estimate() if len(self.error) else 1.0
            for i in range(len(self.boost)):
                boost = self.amount[i] * factor / (self.power[i] if len(self.phi) else 1.0)
                if holds(self.when[i]) and boost > 0.0 and not missing(boost):
                    self.boost[i] = boost

    def estimate(self) -> float:
        surprise = self.error[0] * self.error[0] / self.variance
        if self.rule == "prior":
            excess = self.forgetting * (surprise - 1.0) - self.leverage
        else:
            excess = self.forgetting / (self.forgetting + self.leverage) - 1.0 / surprise
        total = np.float64(0.0)
        for i in range(len(self.phi)):
            if holds(self.when[i]) and self.power[i] > 0.0:
                total += max(self.phi[i] * self.phi[i] / self.power[i], POWER_FLOOR)
        return float(excess / total)
