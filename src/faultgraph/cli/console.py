"""Standard output, whatever its encoding, and whenever its reader leaves."""

import errno
import io
import os
import sys


def prepare_output() -> None:
    """A sign that the console lacks is spelt out. A file or a pipe gets UTF-8, as we read it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def has_reader_left(error: OSError) -> bool:
    """As after `| head`. Windows calls that an invalid argument."""
    is_windows_way = os.name == "nt" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or is_windows_way
