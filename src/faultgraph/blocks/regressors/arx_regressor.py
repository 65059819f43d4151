from collections.abc import Mapping

from faultgraph.core.block import Block, Input, Labels, Output, Setting, SettingError, State


class ArxRegressor(Block):
    """Lines up past outputs and inputs as the regressor of an ARX model.

        phi = [y(t-1) .. y(t-na), u(t-delay) .. u(t-delay-nb+1)]

    There are no minus signs, so y(t) = phi'theta + noise. With several inputs, all the lags of
    the first come first. A missing value stays in `phi` for as long as it is one of the lags.

    Values before sample 0 are zero. Unless the plant started from rest those rows are false, and
    an estimator takes many memories to forget them: `ready` keeps them out.
    """

    y = Input(optional=True, doc="The plant's output.")
    u = Input(
        "inputs", optional=True, doc="The plant's input or inputs. Leave out for an AR model."
    )
    na = Setting(default=2, at_least=0, doc="How many past outputs.")
    nb = Setting(default=2, at_least=0, doc="How many values of each input.")
    delay = Setting(
        "*",
        default=1.0,
        at_least=0,
        doc="The lag of the newest input value, or one for each input.",
    )
    intercept = Setting(default=False, doc="End with a constant 1.")
    short_labels = Setting(default=False, doc="Call a lone input `u`, even in a vector of one.")

    phi = Output("n", may_be_missing=True, doc="The regressor, with labels such as `y[t-1]`.")
    ready = Output(doc="1 once every lag is a real sample. Wire it to an estimator's `enable`.")
    settled = Output(
        doc="1 once an estimator has had time to learn: 10 + 2n samples, past the delay."
    )

    delayed = Output("inputs", may_be_missing=True, doc="Each input's newest value in `phi`.")

    taken = State(doc="How many samples came before this one.")
    past_y = State("na")
    past_u = State("inputs", "depth")

    example = {"y": "y", "u": "u", "na": 2, "nb": 2}

    def sizes(self) -> Mapping[str, int]:
        n = self.na + self.nb * len(self.u) + self.intercept
        if n == 0:
            raise SettingError(
                "na", "the regressor is empty. Raise `na`, or wire `u` and raise `nb`."
            )
        if self.na and not self.is_given("y"):
            raise SettingError(
                "y", "is left open, but `na` asks for its past. Wire it, or set na: 0."
            )
        if len(self.delay) not in (1, len(self.u)):
            found = f"has {len(self.delay)} values for {len(self.u)} inputs"
            raise SettingError("delay", f"{found}. Give one, or one for each.")
        if not all(lag >= 0 and float(lag).is_integer() for lag in self.delay):
            raise SettingError("delay", "must be a whole number of samples, at least 0.")
        return {"n": n, "depth": int(max(self.delay)) + self.nb}

    def labels(self) -> Mapping[str, Labels]:
        inputs: Labels = ("u",)
        if self.shape_of("u") and not (self.short_labels and len(self.u) == 1):
            inputs = self.labels_of("u") or tuple(f"u[{i}]" for i in range(len(self.u)))
        lags = [("y", 1 + i) for i in range(self.na)]
        for j, name in enumerate(inputs):
            lags += [(name, int(self.delay[j % len(self.delay)]) + i) for i in range(self.nb)]
        labels = tuple(f"{name}[t-{lag}]" if lag else f"{name}[t]" for name, lag in lags)
        return {"phi": labels + ("intercept",) * self.intercept}

    def step(self) -> None:
        # From a size, which the compiler knows, unlike the values of `delay`.
        longest = len(self.past_u[0]) - self.nb if self.nb and len(self.u) else 0
        oldest_input = longest + self.nb - 1 if self.nb and len(self.u) else 0
        self.ready = self.taken >= max(self.na, oldest_input)
        self.settled = self.taken >= 9 + max(longest, 1) + 2 * (len(self.phi) - self.intercept)
        self.taken += 1.0
        for i in range(self.na):
            self.phi[i] = self.past_y[i]
        for i in range(self.na):
            self.past_y[i] = self.phi[i - 1] if i else self.y
        for j in range(len(self.u) if self.nb else 0):
            for i in range(oldest_input, 0, -1):
                self.past_u[j, i] = self.past_u[j, i - 1]
            self.past_u[j, 0] = self.u[j]
            delay = int(self.delay[j]) if len(self.delay) > 1 else longest
            self.delayed[j] = self.past_u[j, delay]
            for i in range(self.nb):
                self.phi[self.na + j * self.nb + i] = self.past_u[j, delay + i]
        if self.intercept:
            self.phi[len(self.phi) - 1] = 1.0
