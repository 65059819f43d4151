"""Where graph files are found: among the shipped ones by name, or by path."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from faultgraph.blocks import all_blocks, find_block
from faultgraph.core.block import Block
from faultgraph.core.errors import GraphError, suggest
from faultgraph.graph.mistakes import Mistake, quote
from faultgraph.graph.read.document import Document
from faultgraph.graph.read.yaml_text import read_text

SUFFIXES = (".yaml", ".yml")
DATA_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".mat", ".npy", ".npz", ".wav")


@cache
def shipped_folder() -> Path:
    package = Path(__file__).parents[2]
    in_wheel = package / "graphs"
    return in_wheel if in_wheel.is_dir() else package.parents[1] / "graphs"


@cache
def shipped() -> dict[str, Path]:
    """The chains, then the parts, then the scenarios, by name."""
    files = sorted(shipped_folder().rglob("*.yaml"), key=lambda file: (file.parent, file.name))
    return {file.stem: file for file in files}


def is_shipped(document: Document) -> bool:
    return document.file.startswith(str(shipped_folder()))


def shipped_name(file: str) -> str:
    """The name of the shipped graph that lies at this path, or "" for a user's file."""
    path = Path(file)
    is_same = path.stem in shipped() and path.resolve() == shipped()[path.stem].resolve()
    return path.stem if is_same else ""


def is_path(name: str) -> bool:
    return name.lower().endswith(SUFFIXES) or "/" in name or os.sep in name


def locate(graph: str | os.PathLike[str]) -> Path:
    """The file that a shipped name or a path stands for."""
    name = os.fspath(graph)
    if isinstance(graph, str) and name in shipped():
        return shipped()[name]
    if os.path.isfile(name):  # noqa: PTH113 (unlike Path.is_file, it takes any text)
        if name.lower().endswith(DATA_SUFFIXES):
            raise GraphError(
                f"{name} is data, but a graph comes first. `faultgraph graphs` lists them, "
                "and `auto` needs no settings."
            )
        return Path(name)
    if is_path(name):
        beside = [str(file) for file in Path(name).parent.glob("*.y*ml")] if len(name) < 250 else []
        raise GraphError(f"{name}: no such graph file. {suggest(name, [*beside, *shipped()])}")
    raise GraphError(f"No graph is called '{name}'. {suggest(name, shipped(), most=40)}")


class Files:
    """The files of one graph, each read once.

    A graph is therefore unaffected by later edits, and can travel to a machine that lacks them.
    """

    def __init__(self, texts: Mapping[str, str] | None = None) -> None:
        self.texts = dict(texts or {})
        self._documents: dict[str, Document] = {}

    def open(self, path: str | Path) -> Document:
        file = os.path.normpath(path)
        if file not in self._documents:
            if file not in self.texts:
                self.texts[file] = read_text(Path(file))
            self._documents[file] = Document(self.texts[file], file)
        return self._documents[file]

    def named(self, name: str, user: Document) -> Document:
        """The graph that a path or a shipped name in another stands for."""
        path = Path(user.file).parent / name if is_path(name) else shipped()[name]
        if not self.has(path):
            found = quote(path, 200)
            raise Mistake(f"there is no graph file {found}. Give it relative to this one.")
        return self.open(path)

    def definition(self, name: object, user: Document) -> type[Block] | Document:
        """The block or graph that a `type` names."""
        if not isinstance(name, str):
            raise Mistake("needs a `type`: the name of a block, or the name or path of a graph.")
        if not is_path(name) and (block := find_block(name, prefer_library=is_shipped(user))):
            return block
        if is_path(name) or name in shipped():
            return self.named(name, user)
        hint = suggest(name, [*all_blocks(), *shipped()])
        raise Mistake(f"unknown type {quote(name)}. {hint} `faultgraph blocks` lists them all.")

    def shipped_texts(self) -> dict[str, str]:
        """The text of each shipped graph that has been opened, by name."""
        return {name: self.texts[file] for file in self._documents if (name := shipped_name(file))}

    def has(self, path: Path) -> bool:
        return os.path.normpath(path) in self.texts or os.path.isfile(path)  # noqa: PTH113

    def __reduce__(self) -> tuple[type["Files"], tuple[dict[str, str]]]:
        return Files, (self.texts,)
