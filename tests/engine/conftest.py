import math

import pytest

from faultgraph.engine.lanes import choice
from faultgraph.engine.lanes.driving import Lanes


@pytest.fixture
def taken(monkeypatch):
    """Lanes are used however small the job. The list gets the rows that they take."""
    counts, take = [], Lanes.take

    def counted(self, buffers, addresses, count):
        found = take(self, buffers, addresses, count)
        counts.append(count * len(buffers) * (self.width > 1))
        return found

    monkeypatch.setattr(choice, "SAVED_PER_NODE", math.inf)
    monkeypatch.setattr(Lanes, "take", counted)
    return counts
