"""Score the no-tuning chains on public benchmarks, beside the published figures.

    python benchmarks/accuracy DATA_FOLDER [plants] [tcpd] [skab] [tep]

benchmarks/README.md says what the folder holds and where the data come from.
"""

import argparse
import importlib
import sys
from pathlib import Path

import faultgraph as fg

BENCHMARKS = ("plants", "tcpd", "skab", "tep")


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python benchmarks/accuracy", description=__doc__.splitlines()[0]
    )
    parser.add_argument("data_folder", type=Path, help="holds plants/, tcpd/, skab/ and tep/")
    parser.add_argument(
        "only", nargs="*", help="which of them to run (default: all that are there)"
    )
    arguments = parser.parse_args()
    folder = arguments.data_folder
    present = [name for name in BENCHMARKS if (folder / name).is_dir()]
    if not present:
        parser.error(f"{folder} holds none of the folders {', '.join(BENCHMARKS)}.")
    for name in arguments.only:
        if name not in present:
            parser.error(
                f"'{name}' is not a benchmark in {folder}, which has {', '.join(present)}."
            )
    for name in arguments.only or BENCHMARKS:
        if name not in present:
            print(f"Skipped {name}: there is no {folder / name}.", file=sys.stderr)
            continue
        try:
            importlib.import_module(name).report(folder)
        except (fg.FaultgraphError, FileNotFoundError) as error:
            parser.error(f"{name}: {error}")
        print()
    return 0


if __name__ == "__main__":
    sys.exit(main())
