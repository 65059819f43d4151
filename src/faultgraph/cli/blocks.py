from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from faultgraph.cli.listing import print_rows
from faultgraph.cli.options import BlocksOption, load_blocks
from faultgraph.core.errors import UsageError, suggest

if TYPE_CHECKING:
    from faultgraph.graph.describe.reference import Page


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[TYPE]", help="The block to explain.")
    ] = None,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the reference as a page of Markdown.")
    ] = False,
    blocks: BlocksOption = None,
) -> None:
    """List the blocks, or explain one."""
    from faultgraph.cli import block_reference
    from faultgraph.graph.describe import reference

    load_blocks(blocks)
    pages = reference.pages()
    if name is not None and name not in pages:
        hint = f"{suggest(name, pages)} `faultgraph blocks` lists them all."
        raise UsageError(f"There is no block '{name}'. {hint}")
    if markdown:
        text = block_reference.section(pages[name]) if name else block_reference.whole(pages)
        print(text)
    elif name:
        _explain(pages[name])
    else:
        for title, shelf in block_reference.shelves(pages).items():
            print_rows(title, [(page.name, page.summary) for page in shelf])
        print("`faultgraph blocks TYPE` gives a block's equations, keys and outputs.")


def _explain(page: Page) -> None:
    print(f"{page.name}\n\n{page.explanation}".strip(), end="\n\n")
    print_rows("Keys", page.keys)
    print_rows("Outputs", page.outputs)
    print("Example")
    print(textwrap.indent(page.example_graph, "  "))
    if users := _users(page.name):
        print("\n" + textwrap.fill(f"Used in: {', '.join(users)}.", 100, subsequent_indent="  "))


def _users(name: str) -> list[str]:
    """The shipped graphs that have an entry of this type."""
    from faultgraph.graph.read.catalogue import Files, shipped

    files = Files()
    return [
        graph
        for graph, path in shipped().items()
        if any(
            isinstance(entry, dict) and entry.get("type") == name
            for entry in files.open(path).blocks.values()
        )
    ]
