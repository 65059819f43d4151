import pytest

import faultgraph as fg
from faultgraph.view.editor.saving import OpenFile
from faultgraph.view.editor.session import EditSession
from faultgraph.view.editor.supply import Supply


@pytest.fixture(scope="session")
def supply():
    return Supply.of_scenario(fg.load("zheng_jumps"), 700, 0, {})


@pytest.fixture
def session_of(supply):
    """An editor of a file, on the scenario that `data` comes from."""
    return lambda path: EditSession(OpenFile(path), supply, engine="interpreted")
