"""What a method hands back, before the segments are refitted."""

from dataclasses import dataclass, field

from faultgraph.data.recording import Floats


@dataclass
class Finding:
    """Changes as rows of the design. `details` are in the data's own units."""

    changes: list[int]
    details: dict[str, float | str] = field(default_factory=dict)
    proved: bool = True
    notes: list[str] = field(default_factory=list)
    theta: Floats | None = None
    """The solver's own parameters at each row, for the scaled design."""
