from faultgraph.blocks.recipes.level_split import LevelSplit
from faultgraph.blocks.recipes.spectrum_split import SpectrumSplit
from faultgraph.blocks.recipes.variance_split import VarianceSplit
from faultgraph.core.block import Output


class AllSplits(LevelSplit, VarianceSplit, SpectrumSplit):
    """`level_split`, `variance_split` and `spectrum_split` at once, which fits the segment once.

    The outputs of the first keep their names, so `evidence` is that for a change of level.
    """

    variance = Output("k", doc="The evidence for a change of variance.")
    variance_size = Output("k", doc="The change of the noise's variance.")
    spectrum = Output("k", doc="The evidence for a change of the whole regression.")

    def step(self) -> None:
        floor = self.noise_floor()
        if floor > 0.0:
            factor = self.fit_whole(floor, self.trend)
            self.solve()
            self.fit_earlier()
            for i in range(len(self.after)):
                self.test_level(i, floor, factor)
                self.variance[i], self.variance_size[i] = self.test_variance(i, floor)
                self.spectrum[i] = self.test_spectrum(i, floor)
        else:
            self.find_no_level()
            for i in range(len(self.after)):
                self.variance[i] = self.variance_size[i] = self.spectrum[i] = 0.0
