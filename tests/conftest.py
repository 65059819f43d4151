import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

import faultgraph as fg
from faultgraph.blocks import is_library
from faultgraph.cli.main import main
from faultgraph.core.block.base import declared

ROOT = Path(__file__).parents[1]

# Compiled loops stay out of the user's cache, and are shared by all the tests and their children.
os.environ.setdefault("FAULTGRAPH_CACHE", str(ROOT / ".pytest_cache" / "loops"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100
)
settings.load_profile("seeded")


@pytest.fixture(params=["interpreted", "compiled"])
def engine(request):
    return request.param


@pytest.fixture
def build():
    """Makes a graph from YAML text and params."""
    return lambda text, **params: fg.Graph.from_text(text, params)


@pytest.fixture
def own_blocks(monkeypatch):
    """The blocks that a test defines or loads are forgotten after it."""
    monkeypatch.setattr(sys, "path", sys.path.copy())
    before = {block for blocks in declared.values() for block in blocks}
    yield
    for name, blocks in list(declared.items()):
        blocks[:] = [block for block in blocks if block in before or is_library(block)]
        if not blocks:
            del declared[name]


@pytest.fixture
def desk(tmp_path, monkeypatch, own_blocks):
    """The current folder is a new one with a copy of examples/, as the manual assumes."""
    folder = tmp_path / "work"
    shutil.copytree(ROOT / "examples", folder / "examples")
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setenv("MPLBACKEND", "agg")
    with Path(os.devnull).open() as nothing:
        monkeypatch.setattr(sys, "stdin", nothing)
        yield folder


@pytest.fixture(scope="session")
def reference():
    """Reads a table of a peer's values, as a dict of arrays."""
    import numpy as np

    def read(name):
        table = np.genfromtxt(ROOT / "tests" / "reference" / name, delimiter=",", names=True)
        return {column: np.ascontiguousarray(table[column]) for column in table.dtype.names}

    return read


@pytest.fixture(scope="session")
def shared():
    """The folder whose `data` holds the public records that cannot be shipped."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs public data sets that are not part of the repository")
    return folder


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs a command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return run
