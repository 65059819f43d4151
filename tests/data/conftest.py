import warnings

import pytest

from faultgraph.core.errors import FaultgraphWarning
from faultgraph.data.reading import read


@pytest.fixture
def load(tmp_path):
    """Read a text or bytes as a file. Gives the frame and all that was said about it."""

    def load(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FaultgraphWarning)
            frame = read(path, **options)
        return frame, "\n".join(str(warning.message) for warning in caught)

    return load
