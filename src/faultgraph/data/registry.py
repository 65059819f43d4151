"""Every format that is known, and how its files begin.

A format is one module in `formats`, and one line below. The module's
`open_file(file, options, findings)` returns a reader, or a list of them if the file keeps several
clocks. That of a text format has `open_lines(head, lines, options, findings)` instead, and
`is_settled(head)`, which says whether the first lines of a live source are enough for that.
"""

import importlib
import re
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType


@dataclass(frozen=True)
class Format:
    name: str
    module: str
    start: bytes
    """A pattern for the first bytes."""
    suffix: str = ""
    """How the file's name must end, where the first bytes say too little."""
    beside: str = ""
    """The suffix of a second file of the same name, which must be there."""

    def fits(self, start: bytes, path: Path) -> bool:
        return (
            re.match(self.start, start, re.DOTALL) is not None
            and self.suffix in ("", path.suffix.lower())
            and (not self.beside or companion(path, self.beside) is not None)
        )

    def load(self) -> ModuleType:
        return importlib.import_module(f"faultgraph.data.formats.{self.module}")


_COMTRADE = rb"[^\n]*\n *\d+ *, *\d+ *[Aa] *, *\d+ *[Dd]"
_TWINCAT = rb"Name(\W)[^\n]*\n(File\1[^\n]*\nStart ?[tT]ime"
_TWINCAT += rb"|(SymbolComment|Data-Type|SampleTime\[ms])\1)"
_INFLUX = rb'(\s*#[^\n]*\n)*\s*[^\s,"={]([^\s"=]|\\ )*(=([^\s]|\\ )+)? [^\s,=]+=[^\s]'

BINARY = (
    Format("Parquet", "parquet", rb"PAR1"),
    Format("NPY", "npy", rb"\x93NUMPY"),
    Format("NPZ", "npy", rb"PK\x03\x04.{26}[^\0]{1,200}?\.npy"),
    Format("Excel", "workbook", rb"PK\x03\x04|\xd0\xcf\x11\xe0"),
    Format("Modelica", "modelica", rb".{20}Aclass\0"),
    Format("MAT", "mat73", rb"MATLAB 7\.3 MAT"),
    Format("MAT", "mat", rb"MATLAB 5\.0 MAT"),
    Format("MAT", "mat", rb".{0,3}\0", suffix=".mat"),
    Format("HDF5", "hdf5", rb"(|.{512}|.{1024}|.{2048})\x89HDF\r\n\x1a\n"),
    Format("WAV", "wav", rb"RIFF|RIFX|RF64"),
    Format("TDMS", "tdms", rb"TDSm"),
    Format("MDF", "mdf", rb"(MDF     |UnFinMF )\d"),
    Format("ULog", "ulog", rb"ULog\x01\x12\x35"),
    Format("COMTRADE", "comtrade", rb"(?i)\W{0,3}--- *file type: *CFG|" + _COMTRADE),
    Format("COMTRADE", "comtrade", rb"", suffix=".dat", beside=".cfg"),
)
TEXT = (
    Format("JSON Lines", "json_lines", rb'(\s*(#|//|```)[^\n]*\n)*\s*(\[\s*)?\{\s*("|$)'),
    Format("TwinCAT Scope", "twincat", _TWINCAT),
    Format("InfluxDB line protocol", "influx", _INFLUX + rb"[^\n]* -?\d{9,19} *\n"),
)
"""Any other text is delimited."""
UNREAD = {
    rb"SQLite format 3": "an SQLite database",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"Obj\x01": "an Avro file",
    rb"CDF[\x01\x02\x05]": "a classic NetCDF file",
    rb"\x0e\x03\x13\x01": "an HDF4 file",
    rb"TDSh": "the index of a TDMS file, which holds no data",
    rb"LOGG.\0\0\0": "a Vector BLF bus log",
    rb"#ROSBAG": "a ROS bag",
    rb"\x89MCAP": "an MCAP log",
    rb"\xa3\x95\x80": "an ArduPilot log",
    rb"\|CF,\d": "an imc FAMOS file",
    rb'"TOB[123]"': "a binary table of a Campbell logger",
    rb"(\x0f\x0f|\xf0\xf0):WFM#": "a Tektronix waveform",
    rb"(#\d+)?WAVEDESC": "a LeCroy waveform",
    rb"MULTI_STREAM_FILE": "a Dewesoft file",
    rb"fLaC|OggS|ID3[\x02-\x04]": "compressed sound",
    rb"\x80[\x02-\x05][\x95c}\](]": "a Python pickle, which could run code",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar": "an archive",
    rb"%PDF-|\x89PNG|\xff\xd8\xff": "a document or a picture",
}
"""Formats that are only named."""


def find(formats: tuple[Format, ...], start: bytes, path: Path) -> Format | None:
    return next((known for known in formats if known.fits(start[:4096], path)), None)


def unread(start: bytes) -> str | None:
    """What a file is, if it is of a format that cannot be read."""
    if not re.search(rb"[\x00-\x08\x0e-\x19]", start[:8192]):
        return None  # A text may begin with any letters.
    return next((what for mark, what in UNREAD.items() if re.match(mark, start, re.DOTALL)), None)


def names() -> str:
    return ", ".join(dict.fromkeys(known.name for known in BINARY))


def companion(path: Path, suffix: str) -> Path | None:
    """The other file of a COMTRADE pair."""
    for other in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
        if other.is_file():
            with other.open("rb") as file:
                if suffix != ".cfg" or re.match(_COMTRADE, file.read(4096)):
                    return other
    return None
