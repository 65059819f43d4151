"""WAV: a channel a column, with the samples as they are stored."""

import warnings
from pathlib import Path

from scipy.io import wavfile

from faultgraph.data.findings import Findings
from faultgraph.data.formats.arrays import from_arrays
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import File, Reader, readable


def open_file(file: File, options: ReadOptions, findings: Findings) -> Reader:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            rate, samples = wavfile.read(readable(file), mmap=isinstance(file, Path))
        except ValueError:  # Neither 24-bit samples nor a file that ends early can be mapped.
            rate, samples = wavfile.read(readable(file))
    if any("EOF" in str(warning.message) for warning in caught):
        findings.add("the file ends before its header says")
    # scipy puts a sample of 3, 5, 6 or 7 bytes at the top of a wider integer.
    if padding := samples.dtype.itemsize - _bytes_in_a_sample(file):
        samples = samples >> 8 * padding
    channels = enumerate(samples.reshape(len(samples), -1).T, 1)
    reader = from_arrays({f"channel_{at}": part for at, part in channels}, "WAV", findings)
    reader.interval = 1 / rate if rate else None
    return reader


def _bytes_in_a_sample(file: File) -> int:
    with file.open("rb") if isinstance(file, Path) else readable(file) as opened:
        is_big = opened.read(12).startswith(b"RIFX")

        def number(data: bytes) -> int:
            return int.from_bytes(data, "big" if is_big else "little")

        while (chunk := opened.read(8)) and not chunk.startswith(b"fmt "):
            opened.seek(number(chunk[4:]) + number(chunk[4:]) % 2, 1)
        form = opened.read(16)
    return number(form[12:14]) // number(form[2:4])
