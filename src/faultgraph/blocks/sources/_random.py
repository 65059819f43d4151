"""What random sources share: a width, and one fresh number a sample for each element."""

from collections.abc import Mapping

from faultgraph.core.block import Block, Noise, Output, Setting


class Random(Block, register=False):
    width = Setting(
        integer=True,
        optional=True,
        at_least=1,
        doc="Give this many independent signals. By default, the size of the other keys.",
    )

    value = Output("n", doc="The signal.")

    drawn = Noise("n")

    def sizes(self) -> Mapping[str, int]:
        return {"n": self.width} if self.width else {}
