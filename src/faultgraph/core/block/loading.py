"""Loads the blocks in a user's Python file."""

import hashlib
import linecache
import sys
import traceback
from pathlib import Path
from types import ModuleType

from faultgraph.core.errors import BlockError

MODULE_PREFIX = "faultgraph_user_"


def load_file(file: Path) -> None:
    """Run a Python file, which registers the blocks that it defines."""
    try:
        source = file.read_bytes()
    except OSError as error:
        raise BlockError(f"{file}: cannot be read: {error.strerror}.") from None
    linecache.checkcache(str(file))  # messages quote its lines, which may have been edited
    name = MODULE_PREFIX + hashlib.sha256(bytes(file.resolve())).hexdigest()[:12]
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file)
    sys.path.append(str(file.resolve().parent))  # for the modules beside it, as a script would have
    try:
        exec(compile(source, str(file), "exec", dont_inherit=True), vars(module))
    except Exception as error:
        lines = [
            frame.lineno
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename == str(file)
        ]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        if isinstance(error, BlockError) and str(error).startswith(f"{file}:"):
            raise
        raise BlockError(f"{file}:{line}: {type(error).__name__}: {error}") from error
