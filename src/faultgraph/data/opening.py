"""Open a source as a table, in the format that its first bytes show."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

from faultgraph.core.errors import DataError, FaultgraphError
from faultgraph.data.findings import Findings
from faultgraph.data.formats import arrays
from faultgraph.data.formats.text import open_text
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import Reader
from faultgraph.data.sniff.decoding import Lines
from faultgraph.data.source import PACKED, Source
from faultgraph.data.table import Table

BINARY = {
    b"PAR1": "Parquet",
    b"\x93NUMPY": "NPY",
    b"MATLAB 5.0 MAT": "MAT",
    b"MATLAB 7.3 MAT": "MAT",
    b"RIFF": "WAV",
    b"RIFX": "WAV",
    b"RF64": "WAV",
    b"PK\x03\x04": "ZIP",
    b"\xd0\xcf\x11\xe0": "Excel",
}
OPENERS = {
    "Parquet": arrays.open_parquet,
    "NPY": arrays.open_npy,
    "NPZ": arrays.open_npz,
    "MAT": arrays.open_mat,
    "WAV": arrays.open_wav,
}


def open_table(
    source: Source | Sequence[Source],
    options: ReadOptions | None = None,
    guesses: Mapping[str, Any] | None = None,
    by: Sequence[str] = (),
) -> Table:
    """Look at the start of a file or pipe, and return it as a table that is ready to be read."""
    options = options or ReadOptions()
    if not isinstance(source, Source):
        (source,) = source
    findings = Findings(source.name, guesses=guesses)
    blocks = source.blocks()
    start = next(filter(None, blocks), b"")
    blocks = chain([start], blocks)
    kind = next((kind for magic, kind in BINARY.items() if start.startswith(magic)), None)
    if kind is None and source.path.suffix.lower() == ".mat" and b"\0" in start[:4]:
        kind = "MAT"
    if source.live and start.startswith(tuple(PACKED)):
        raise DataError(
            f"{source.name} is compressed. Unpack it on the way, as `zcat FILE |` does."
        )
    if kind is None:
        lines = Lines(source, blocks, options.encoding, findings)
        return Table(open_text(lines, options, findings), options, findings)
    if source.follow:
        raise DataError(f"{source.name} is a {kind} file, and --follow works on text alone.")
    on_disk = source.size is not None and source.content is None and not source.packed
    try:
        reader = _open_binary(kind, source.path if on_disk else b"".join(blocks), options, findings)
    except (FaultgraphError, MemoryError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        # Each library has its own ways of failing on a damaged file.
        raise DataError(f"Cannot read {source.name} as {kind}: {error}") from None
    return Table(reader, options, findings)


def _open_binary(kind: str, file: Path | bytes, options: ReadOptions, findings: Findings) -> Reader:
    if kind == "ZIP":
        import zipfile

        with zipfile.ZipFile(file if isinstance(file, Path) else io.BytesIO(file)) as archive:
            members = archive.namelist()
        if not {"[Content_Types].xml", "mimetype"} & set(members):
            kind = "NPZ"
            if not all(member.endswith(".npy") for member in members):
                raise DataError(f"{findings.source} is a ZIP archive. Unpack it first.")
    if kind in OPENERS:
        findings.unit = "row"
        return OPENERS[kind](file, options, findings)
    from faultgraph.data.formats.workbook import sheets

    failure = DataError(f"{findings.source} has no sheets.")
    for description, text in sheets(file, options.sheet, findings.source):
        sheet = Source(findings.source, content=text)
        try:
            lines = Lines(sheet, sheet.blocks(), None, findings)
            reader = open_text(lines, replace(options, separator="\t"), findings)
        except DataError as error:
            failure = error
            continue
        reader.description[0], reader.separator = description, ""
        return reader
    raise failure
