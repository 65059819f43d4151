from faultgraph.blocks._flushing import flushed
from faultgraph.core.block import Block, Input, Output, Setting, SettingError, State, missing


class Pid(Block):
    """A PID controller with limits on its output.

        error    = setpoint - y
        stored  += integral error T
        slope   += (y - y(t-1) - slope T) / (T + filter_time)
        u        = proportional error + stored - derivative slope,   kept within low and high

    T is the sampling time. The derivative acts on y alone, so a step of the setpoint gives no kick.
    Against wind-up, the integral grows no further than it takes to bring u to a limit.
    On a missing sample the output is held.
    """

    y = Input(doc="The measurement.")
    setpoint = Input(default=0.0, doc="What y should be.")
    proportional = Input(default=1.0, doc="The gain on the error.")
    integral = Input(default=0.0, doc="Per unit of time.")
    derivative = Input(default=0.0, doc="Times a unit of time.")
    filter_time = Input(
        default=0.0, at_least=0, unit="s", doc="The time constant of the slope's filter."
    )
    sampling_time = Input(default=1.0, above=0, doc="T, in the unit of time of the gains.")
    low = Input(optional=True, doc="The least output.")
    high = Input(optional=True, doc="The greatest output.")
    initial = Setting(default=0.0, doc="The integral term before sample 0.")

    u = Output(doc="The control signal.")
    saturated = Output(doc="1 while u is at a limit.")

    stored = State(doc="The integral term.")
    slope = State()
    last = State(initial=float("nan"), doc="y(t-1).")

    example = {"y": "y", "setpoint": 1, "integral": 0.2, "derivative": 0.1, "low": -2, "high": 2}

    def setup(self) -> None:
        if self.low > self.high != 0.0 and self.low != 0.0:  # in set-up, a wire reads as zero
            raise SettingError("low", "must not be above `high`.")
        self.u = self.stored = self.initial

    def step(self) -> None:
        error, T, slope = self.setpoint - self.y, self.sampling_time, self.slope
        if not missing(self.last):
            slope += (self.y - self.last - slope * T) / (T + self.filter_time)
        rest = self.proportional * error - self.derivative * slope
        stored = self.stored + self.integral * error * T
        self.last = self.y
        if missing(rest + stored):
            return
        u = rest + stored
        self.saturated = u >= self.high or u <= self.low
        if u > self.high:
            u, stored = self.high, min(stored, max(self.stored, self.high - rest))
        elif u < self.low:
            u, stored = self.low, max(stored, min(self.stored, self.low - rest))
        self.u, self.stored, self.slope = u, stored, flushed(slope)
