from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._linear import inner
from faultgraph.blocks.estimators._subspace import (
    LEAST_VARIANCE,
    Subspace,
    hotelling_moments,
    limit,
    weighted_outer,
)
from faultgraph.core.block import Output, Setting, SettingError, State


class Pca(Subspace):
    """Measure a row against the principal components of healthy data: Hotelling's T² and Q.

    With z the standardised row, and V, Λ the kept eigenvectors and eigenvalues of its correlation:

        t2 = z' V Λ⁻¹ V' z               too far along the usual directions
        q = |z - V V' z|²                the sensors no longer move together
        index = (t2 / t2_limit + q / q_limit) / the limit of that sum

    (Jackson and Mudholkar, 1979; the index after Yue and Qin, 2001.) Fed a `lag_window`, it is
    the dynamic PCA of Ku, Storer and Georgakis (1995). The limits assume independent normal
    rows. A sensor's contribution is its squared element of each form's symmetric square root.

    The outputs are 0 until `ready`. Missing elements are reconstructed from the others. When
    the whole newest row is missing, the outputs hold.
    """

    example = {
        "x": "x",
        "correlation": [[1, 0.8, 0.1], [0.8, 1, 0.1], [0.1, 0.1, 1]],
        "mean": 0,
        "scale": 1,
        "ready": True,
        "training": 100,
    }

    components = Setting(
        default="auto", at_least=1, doc="How many to keep. `auto`: those with eigenvalues above 1."
    )

    t2 = Output(doc="Hotelling's T² in the kept components.")
    q = Output(doc="The squared residual, also called SPE.")
    t2_limit = Output(doc="At `confidence`.")
    q_limit = Output(doc="At `confidence`.")
    kept = Output(doc="The number of components in use.")

    joint_limit = State()
    principal = State("used", "used", doc="V Λ^(-1/2) V'.")
    residual = State("used", "used", doc="I - V V'.")

    def sizes(self) -> Mapping[str, int]:
        return {"size": len(self.x), "used": len(self.x), "sensors": self.sensors()}

    def setup(self) -> None:
        super().setup()
        most = min(len(self.x), int(self.training) - 5)
        if self.components > most or self.components % 1 > 0:
            raise SettingError(
                "components",
                f"{len(self.x)} variables and {self.training:g} training rows allow a whole "
                f"number of components up to {most}, not {self.components:g}.",
            )

    def measure(self) -> None:
        if self.standardize(0):
            self.t2 = self.q = 0.0
            for i in range(len(self.score)):
                inside = inner(self.principal[i], self.score) ** 2
                outside = inner(self.residual[i], self.score) ** 2
                self.t2 += inside
                self.q += outside
                self.parts[i] = (inside / self.t2_limit + outside / self.q_limit) / self.joint_limit
            self.attribute()

    def learn(self) -> None:
        values, vectors = np.linalg.eigh(self.correlation)
        size = len(values)
        wanted = 0 if np.isnan(self.components) else int(self.components)
        inverse_root, left_out = np.zeros(size), np.zeros(size)
        mean = variance = 0.0
        for i in range(size):
            rank, value = size - i, max(values[i], LEAST_VARIANCE)
            if rank <= max(wanted, 1) or (wanted == 0 and value > 1.0 + LEAST_VARIANCE):
                self.kept += 1.0
                inverse_root[i] = 1.0 / np.sqrt(value)
            else:
                left_out[i] = 1.0
                mean += value
                variance += 2.0 * value * value
        t2_mean, t2_variance = hotelling_moments(self.kept, self.training)
        self.t2_limit = limit(t2_mean, t2_variance, self.quantile)
        self.q_limit = limit(mean, variance, self.quantile) if mean > 0.0 else 1.0
        self.joint_limit = limit(
            t2_mean / self.t2_limit + mean / self.q_limit,
            t2_variance / self.t2_limit**2 + variance / self.q_limit**2,
            self.quantile,
        )
        self.principal = weighted_outer(vectors, inverse_root)
        self.residual = weighted_outer(vectors, left_out)
        weights = inverse_root**2 / self.t2_limit + left_out / self.q_limit
        self.metric = weighted_outer(vectors, weights)
