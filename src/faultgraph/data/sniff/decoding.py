"""From bytes in any encoding, with any line end, to blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator

from faultgraph.core.errors import DataError
from faultgraph.data import registry
from faultgraph.data.findings import Findings
from faultgraph.data.source import Source

LONGEST_LINE = 64 << 20
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ["cp1251", "cp1250", "cp1253", "cp932", "gb18030", "cp949", "big5"]


class Lines:
    """Iterates over blocks that end with a newline, and over empty ones while a source idles."""

    def __init__(
        self, source: Source, blocks: Iterator[bytes], encoding: str | None, findings: Findings
    ) -> None:
        self.source, source.is_text = source, True
        self.encoding = encoding
        """None for as long as the text is UTF-8."""
        self.ended = False
        self._findings = findings
        self._guessing = encoding is None
        self._lines = self._whole_lines(self._decoded(blocks))

    def __iter__(self) -> Iterator[bytes]:
        return self._lines

    def _decoded(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        start = b""
        for block in blocks:
            start += block
            if len(start) >= 2:
                break
            yield b""
        self.encoding = self.encoding or _wide_encoding(start)
        if self.encoding is None:
            if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start.rstrip(b"\0")[:2000])) > 100:
                raise DataError(
                    f"{self.source.name} is neither text nor a format that faultgraph reads "
                    f"({registry.names()}). Export it as CSV."
                )
            yield start
            yield from blocks
            return
        self._guessing = False
        try:
            decoder = codecs.getincrementaldecoder(self.encoding)("replace")
            yield decoder.decode(start).encode(errors="replace")
            for block in blocks:
                yield decoder.decode(block).encode(errors="replace")
        except UnicodeError as error:
            raise DataError(f"{self.source.name} is not {self.encoding}: {error}.") from None

    def _whole_lines(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        rest, after_return, count = b"", False, 0
        for block in blocks:
            if self.source.at_file_end:
                yield self._end_of_file(rest)
                rest = b""
                continue
            if block:
                ends_in_return = block.endswith(b"\r")
                block = re.sub(rb"\A\r?\n", b"", block) if after_return else block
                after_return = ends_in_return
            if b"\r" in block:
                block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
                block = block.replace(b"\r", b"\n")
            block = rest + block
            if self.source.ended:
                yield from self._ending(block, count)
                return
            cut = block.rfind(b"\n") + 1
            block, rest = block[:cut], block[cut:]
            if len(rest) > LONGEST_LINE:
                raise DataError(f"{self.source.name} has a line of over 64 MB: it is no table.")
            count += count < 2 and block.count(b"\n")
            yield self._as_utf8(block)
        # A source that was stopped has not ended: its last line may be half written.
        if self.source.ended:
            yield from self._ending(rest, count)

    def _end_of_file(self, rest: bytes) -> bytes:
        turn = self.source.restarts + 1
        self._findings.add(f"the file was replaced, and is read anew (time {turn})")
        if self.source.is_cut and rest:
            self._findings.add(f"it was emptied amid a line, which is left out (time {turn})")
        return b"" if self.source.is_cut else self._last(rest)

    def _ending(self, block: bytes, lines_before: int) -> Iterator[bytes]:
        """A last line that may yet grow comes by itself, so that its row can be held back."""
        self.ended = True
        cut = block.rfind(b"\n") + 1
        last = block[cut:].strip(b"\0\x1a \t")
        if self.source.is_resumable and last and not last.endswith((b"}", b"]")):
            if lines_before + block.count(b"\n") > 1:
                yield self._as_utf8(block[:cut])
                block = block[cut:]
            self.source.is_unfinished = True
        yield self._last(block)

    def _last(self, block: bytes) -> bytes:
        block = block.rstrip(b"\0\x1a")
        return self._as_utf8(block if block.endswith(b"\n") or not block else block + b"\n")

    def _as_utf8(self, block: bytes) -> bytes:
        if block.isascii():
            return block
        try:
            return block.decode().replace("\ufeff", "").encode()
        except UnicodeDecodeError:
            block = block.removeprefix(codecs.BOM_UTF8)
        if self._guessing:
            self.encoding, self._guessing = _code_page(block), False
        return block.decode(self.encoding or "utf-8", "replace").encode()


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2], start[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 8:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 8:
        return "utf-16-be"
    return None


def _code_page(block: bytes) -> str:
    """A few words are too little for statistics, so lone accents are taken to be Western."""
    words = b" ".join(line for line in block.split(b"\n") if not line.isascii())[:20000]
    if (
        "\ufffd" in (text := words.decode(errors="replace"))
        and re.search("[\xa0-\ufffc]", text)
        and text.count("\ufffd") * 4 < sum(ord(letter) > 127 for letter in text)
    ):
        return "utf-8"
    if not re.search(rb"[\x80-\xff]{3}|[\x81-\x9f][\x80-\xff]", words):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=[*CODE_PAGES, "cp1252"]).best()
    return best.encoding if best else "cp1252"
