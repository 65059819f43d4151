from faultgraph.blocks.estimators._model_filter import ModelFilter
from faultgraph.core.block import Array


class ExtendedKalmanFilter(ModelFilter):
    """The Kalman filter of a nonlinear model, which is linearised about the estimate.

        dx/dt = f(x, u)      y = h(x, u) + v        the model's `states` and `outputs`

        error = y - h(x, u)  C = ∂h/∂x              then the update of `kalman_filter`
        x = x + ∫ f dt       P = A P A' + Q         where dA/dt = (∂f/∂x) A, from A = I

    The Jacobians are derived from the model's expressions, and A is integrated with x. `u` and `y`
    follow the order of the model's inputs and outputs. `theta` is the states and then the params
    in `estimate`, which start from their values and wander by their share of `process_noise`.

    A missing element of y has NaN for its error, and the others are still used. The prediction
    runs on through a gap; a missing input keeps its last value.

    Source: Jazwinski (1970); params as states: Ljung (1979).
    """

    def derive_along(self, t: float, bundle: Array, out: Array) -> None:
        """The loader writes this: the state's derivative, then ∂f/∂x times each deviation."""
        raise NotImplementedError

    def measure_along(self, t: float, bundle: Array, out: Array) -> None:
        """The same of the outputs."""
        raise NotImplementedError

    def rows(self) -> int:
        return len(self.outline.states)

    def scatter(self, mean: Array, factor: Array) -> None:
        self.place_columns(mean, factor, 1, 1.0)

    def rates(self, t: float, bundle: Array, out: Array) -> None:
        self.derive_along(t, bundle, out)

    def readings(self, t: float, bundle: Array, out: Array) -> None:
        self.measure_along(t, bundle, out)

    def collect(self, bundle: Array, start: int, mean: Array) -> None:
        size = len(mean)
        for i in range(size):
            mean[i] = bundle[i]
        for c in range(len(self.weights)):
            self.weights[c] = 1.0
            for i in range(size):
                self.deviations[c, start + i] = bundle[(1 + c) * size + i]
