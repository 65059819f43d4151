"""Runs a benchmark by its name, or lists them: python benchmarks [NAME [ARGUMENTS]]"""

import ast
import runpy
import sys
from pathlib import Path

HERE = Path(__file__).parent


def scripts():
    """Each file that can be run, by its name. A folder's own is named as the folder."""
    found = {}
    for path in HERE.rglob("*.py"):
        name = path.relative_to(HERE).with_suffix("").as_posix().removesuffix("/__main__")
        is_part = "/" in name and '__name__ == "__main__"' not in path.read_text(encoding="utf-8")
        if name != "__main__" and not is_part:
            found[name] = path
    return dict(sorted(found.items()))


def main(name=None, *arguments):
    known = scripts()
    if name is None:
        for each, path in known.items():
            about = ast.get_docstring(ast.parse(path.read_text(encoding="utf-8")))
            print(f"{each:<20} {about.splitlines()[0]}")
    elif name in known:
        sys.argv = [str(known[name]), *arguments]
        sys.path.insert(0, str(known[name].parent))
        runpy.run_path(sys.argv[0], run_name="__main__")
    else:
        sys.exit(f"There is no benchmark '{name}'. Choose from: {', '.join(known)}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
