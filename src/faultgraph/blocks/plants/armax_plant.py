from faultgraph.blocks.plants._difference import Difference, shift_in
from faultgraph.core.block import Input, State, missing


class ArmaxPlant(Difference):
    """An ARMAX process whose coefficients are wires: `arx_plant` with coloured noise.

        y(t) = a[0] y(t-1) + ... + b[0] u(t-delay) + ... + direct + e(t) + c[0] e(t-1) + ...

    Without `u` and `b` it is an ARMA process. It starts at rest. `u` is read one sample late.
    A missing `u` is taken as the last one; any other missing value gives NaN for that sample.
    """

    c = Input("nc", optional=True, doc="The weights of e(t-1), e(t-2) and so on.")

    past_noise = State("nc")

    example = {"u": "u", "a": [0.5, -0.3], "b": [0.8], "c": [0.4], "noise": "0.1 * y"}

    def step(self) -> None:
        disturbance = self.noise
        for i in range(len(self.c)):
            disturbance += self.c[i] * self.past_noise[i]
        if not missing(self.noise):
            shift_in(self.past_noise, self.noise)
        self.respond(disturbance)
