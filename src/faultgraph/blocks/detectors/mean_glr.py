from faultgraph.blocks.detectors._chart import Chart
from faultgraph.core.block import Input, Output, Setting, State

COUNT, SUM, ONSET = 0, 1, 2


class MeanGlr(Chart):
    """The likelihood ratio for a shift of the mean, at its best over every size and every onset.

    With z = (x - target) / scale, and an onset with b samples before it and a from it on:

        statistic = max a mean(z after)^2 / 2                              if `known_mean`
        statistic = max a b / (a + b) (mean(z after) - mean(z before))^2 / 2   otherwise

    Unlike `cusum` it needs no guess at the size. The best onset is always a corner of the convex
    hull of the cumulative sum, and noise leaves about log n corners, so only those are kept. The
    result is exact while they fit in `capacity`; beyond that the second oldest goes.
    It restarts after an alarm. A missing sample is skipped.

    Source: FOCuS, of Romano, Eckley, Fearnhead and Rigaill (2023).
    """

    threshold = Input("n", default=10.0, above=0, doc="Higher means fewer and later alarms.")
    known_mean = Setting(default=False, doc="Whether the mean before a change is `target`.")
    capacity = Setting(default=64, at_least=3, at_most=100_000, doc="Corners kept on each side.")

    alarm = Output("n", event=True, doc="1 on the sample at which the threshold is passed.")
    statistic = Output("n", doc="The highest log likelihood ratio.")
    onset = Output("n", doc="The onset that gives it.")
    size = Output("n", doc="The shift of the mean that gives it, in the units of x.")

    corners = State("n", 2, "capacity", 3, doc="For rises and falls: count, sum and onset.")
    used = State("n", 2)
    count = State("n")
    total = State("n")
    origin = State("n", doc="Taken off x, so that an offset costs the sum no precision.")

    example = {"x": "x"}

    def step(self) -> None:
        for i in range(len(self.x)):
            if not self.accepts(i):
                continue
            if self.known_mean or self.count[i] == 0.0:
                self.origin[i] = self.target[i] if self.known_mean else self.x[i]
            z = (self.x[i] - self.origin[i]) / self.scale[i]
            self.statistic[i], self.onset[i], self.size[i] = 0.0, self.sample, 0.0
            if self.direction != "down":
                self.search(i, 0, 1.0, z)
            if self.direction != "up":
                self.search(i, 1, -1.0, z)
            self.count[i] += 1.0
            self.total[i] += z
            if self.statistic[i] > self.threshold[i]:
                self.alarm[i], self.resting[i] = 1.0, self.hold_off
                self.count[i] = self.total[i] = self.used[i, 0] = self.used[i, 1] = 0.0

    def search(self, i: int, side: int, sign: float, z: float) -> None:
        """Update the lower hull of the sums of sign * z, and try each of its corners."""
        corners, used = self.corners[i, side], int(self.used[i, side])
        if used == self.capacity:
            used -= 1
            for k in range(1, used):
                for field in range(3):
                    corners[k, field] = corners[k + 1, field]
        corners[used, COUNT], corners[used, SUM] = self.count[i], sign * self.total[i]
        corners[used, ONSET] = self.sample
        count, total = self.count[i] + 1.0, sign * (self.total[i] + z)
        while used > 0:
            last, earlier = corners[used], corners[used - 1]
            slope = (last[SUM] - earlier[SUM]) / (last[COUNT] - earlier[COUNT])
            if slope < (total - last[SUM]) / (count - last[COUNT]):
                break
            used -= 1
        self.used[i, side] = used + 1
        for k in range(0 if self.known_mean else 1, used + 1):
            weight = count - corners[k, COUNT]
            shift = (total - corners[k, SUM]) / weight
            if not self.known_mean:
                shift -= corners[k, SUM] / corners[k, COUNT]
                weight *= corners[k, COUNT] / count
            ratio = 0.5 * weight * shift * shift
            if shift > 0.0 and ratio > self.statistic[i]:
                self.statistic[i], self.onset[i] = ratio, corners[k, ONSET]
                self.size[i] = sign * shift * self.scale[i]
