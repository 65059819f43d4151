from typing import Annotated

import typer

from faultgraph.cli.listing import print_rows

TITLES = {
    "graphs": "Chains",
    "parts": "Parts, to use as blocks",
    "scenarios": "Scenarios, which make data",
}


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The graph to print.")
    ] = None,
) -> None:
    """List the shipped graphs, or print one."""
    from faultgraph.graph.read.catalogue import Files, locate, shipped

    files = Files()
    if name is not None:
        print(files.open(locate(name)).text.replace("\r\n", "\n"), end="")
        return
    for folder, title in TITLES.items():
        paths = [path for path in shipped().values() if path.parent.name == folder]
        print_rows(title, [(path.stem, files.open(path).description) for path in paths])
    print("`faultgraph graphs NAME` prints one; `faultgraph new MINE --from NAME` copies it.")
