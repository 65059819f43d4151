"""The one file that the editor has opened, and the new parts beside it. It writes no other."""

import codecs
import hashlib
import os
from pathlib import Path

from faultgraph.core.errors import UsageError
from faultgraph.core.files import check_destination, write
from faultgraph.graph.read.catalogue import Files
from faultgraph.graph.read.yaml_text import read_text

ENCODINGS = (
    *((b"", name) for name in ("utf-8", "cp1252", "utf-16-le", "utf-16-be")),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


class OpenFile:
    """The page sees plain line breaks. The file keeps its own, and its encoding."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        check_destination(path, ("yaml", "yml"))
        self.path = Path(os.path.normpath(path))
        self.parts: dict[str, str] = {}
        """The texts of the parts that have been made and not yet saved, by name."""
        self._mark, self._encoding, self._break = b"", "utf-8", "\n"
        self.read()

    def stamp(self) -> str:
        """It differs whenever the content does, and is empty while there is no file."""
        try:
            return hashlib.sha256(self.path.read_bytes()).hexdigest()
        except FileNotFoundError:
            return ""
        except OSError as error:
            raise UsageError(f"Cannot read {self.path}: {error.strerror}.") from None

    def read(self) -> tuple[str, str]:
        """The text and its stamp."""
        if not (stamp := self.stamp()):
            return "", stamp
        text, content = read_text(self.path), self.path.read_bytes()
        same = (e for e in ENCODINGS if e[0] + text.encode(e[1], "replace") == content)
        self._mark, self._encoding = next(same, ENCODINGS[0])
        self._break = "\r\n" if 0 < text.count("\r\n") == text.count("\n") else "\n"
        return text.replace(self._break, "\n"), stamp

    def files(self, text: str) -> Files:
        """The graph's files as they would be after saving this text."""
        parts = {str(self._part_path(name)): part for name, part in self.parts.items()}
        return Files(parts | {str(self.path): text})

    def add_part(self, name: str, text: str) -> None:
        self._check_new(name)
        self.parts[name] = text

    def save(self, text: str, stamp: str) -> str:
        """Write the text, if the file is still the one of this stamp. Gives the new stamp."""
        if self.stamp() not in (stamp, ""):
            raise UsageError(
                f"{self.path} was changed outside this page, so nothing was saved. "
                "Load that version first: Undo then brings yours back."
            )
        used = [name for name in self.parts if f"./{name}.yaml" in text]
        for name in used:
            self._check_new(name)
        # The parts come first, so that the file never names one that is not there.
        for name in used:
            write(self._part_path(name), self.parts[name])
            del self.parts[name]
        lines = text.replace("\n", self._break)
        try:
            content = self._mark + lines.encode(self._encoding)
        except UnicodeEncodeError:  # a letter that the old encoding lacks
            content = lines.encode(errors="replace")
        write(self.path, content)
        return hashlib.sha256(content).hexdigest()

    def _part_path(self, name: str) -> Path:
        return self.path.with_name(f"{name}.yaml")

    def _check_new(self, name: str) -> None:
        path = self._part_path(name)
        if os.path.lexists(path) or path.name.casefold() == self.path.name.casefold():
            raise UsageError(f"{path} is taken. Give the part another name, or move that file.")
