from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._linear import inner
from faultgraph.blocks.detectors._jump_test import JumpTest
from faultgraph.core.block import State, seldom


class ParameterGlr(JumpTest):
    """Finds a jump in an estimator's parameters: which ones, when and by how much.

    A jump d that began at sample k adds phi'M d to the error, where M is what the estimator has
    not yet absorbed. For each candidate k:

        M = I at sample k,   then   M = A (M - gain phi'M)
        evidence  = log p(errors since k | a jump at k) / p(the same | none)
        statistic = log of the sum of exp(evidence), less that for a rise in the noise

    Both likelihoods allow for outliers, so a lone spike is no jump. Once the statistic passes
    `threshold`, the alarm waits until one set of parameters stands out, and names that set.

    Wire `correction`, `boost` and `error_limit` to the estimator through `previous`, and add
    `shift` to its theta. The graph `rls_glr` shows how, with `guarded_glr`, which adds to this
    test what real plants need. A missing sample is skipped.

    Source: the test is of the Willsky-Jones type, with the jump averaged over a prior.
    """

    # The test works on other fields, in vector lanes. These show it one candidate at a time.
    unabsorbed = State(
        "m", "columns", doc="For each candidate and parameter: what the estimate lacks of its jump."
    )
    root = State("candidates", "n", "n", doc="R, where a jump's posterior is N(R⁻¹d, (R'R)⁻¹).")
    target = State("candidates", "n", doc="d.")
    is_current = State(added=True, doc="0 in a state from release 0.1, which has only those three.")

    def sizes(self) -> Mapping[str, int]:
        return {**super().sizes(), "columns": self.candidates * len(self.phi)}

    def step(self) -> None:
        if not self.is_current:
            self.recover()
        super().step()
        n = len(self.phi)
        for k in range(self.candidates):
            self.fill_root(k, self.root[k], self.target[k])
            for i in range(len(self.gain)):
                for j in range(n):
                    self.unabsorbed[i, k * n + j] = self.lacking[i, j, k]

    @seldom
    def recover(self) -> None:
        """Fill the fields that the test works on from those three."""
        self.is_current = True
        n = len(self.phi)
        for k in range(self.candidates):
            if not self.age[k]:
                self.evidence[k] = min(self.evidence[k], 0.0)
                continue
            R, d, log_volume = self.root[k], self.target[k], 0.0
            for i in range(n):
                log_volume += np.log(R[i, i])
                self.variances[i, k], self.triangle[i, n, k] = 1.0 / R[i, i] ** 2, d[i] / R[i, i]
                for j in range(i + 1, n):
                    self.triangle[i, j, k] = R[i, j] / R[i, i]
            for j in range(n):
                for i in range(len(self.gain)):
                    self.lacking[i, j, k] = self.unabsorbed[i, k * n + j]
                for i in range(n):
                    self.row[i] = R[i, j]
                self.lone_variance[j, k] = 1.0 / inner(self.row, self.row)
                self.lone_jump[j, k] = self.lone_variance[j, k] * inner(self.row, d)
                self.lone_lead[j, k] = log_volume
                for i in range(n):
                    self.lone_lead[j, k] -= 0.5 * (d[i] - R[i, j] * self.lone_jump[j, k]) ** 2
