"""The block reference as Markdown, which is how docs/blocks.md is made."""

from collections.abc import Mapping, Sequence

from faultgraph.graph.describe.reference import Page

INTRODUCTION = """\
# Blocks

<!-- Made by `faultgraph blocks --markdown > docs/blocks.md`. Edit the blocks, not this page. -->

`faultgraph blocks TYPE` prints any entry of this page. See also the [graph format](graph-format.md)
and [writing a block](writing-blocks.md).

- A key takes a number, a param or a wire. Whole numbers, flags, choices and the keys that say
  "Constant" take no wire. Every block also takes `enable`, `reset` and `each`.
- A size such as `n` is taken from what is wired. A scalar will do for it, and is repeated to match.
- A block's name alone means its first output.
- The examples read the scalars `u` and `y` and the vector `x`."""


def shelves(pages: Mapping[str, Page]) -> dict[str, list[Page]]:
    """The blocks by family, then the parts, then the user's own. Chains and scenarios stay out."""
    found = {page.shelf for page in pages.values()} - {"graphs", "scenarios"}
    return {
        shelf.capitalize(): [pages[name] for name in sorted(pages) if pages[name].shelf == shelf]
        for shelf in sorted(found, key=lambda shelf: (shelf in ("parts", "yours"), shelf))
    }


def whole(pages: Mapping[str, Page]) -> str:
    by_title = shelves(pages)
    index = [
        (title, ", ".join(f"[{page.name}](#{page.name})" for page in shelf))
        for title, shelf in by_title.items()
    ]
    parts = [INTRODUCTION, _table(("Family", "Types"), index)]
    for title, shelf in by_title.items():
        parts += [f"## {title}", *map(section, shelf)]
    return "\n\n".join(parts)


def section(page: Page) -> str:
    keys = [(f"`{name}`", *rest) for name, *rest in page.keys]
    outputs = [(f"`{name}`", *rest) for name, *rest in page.outputs]
    parts = [
        f"### {page.name}",
        page.explanation,
        _table(("Key", "Size", "Default", "Meaning"), keys),
        _table(("Output", "Size", "Meaning"), outputs),
        f"```yaml\n{page.example_entry}\n```",
    ]
    return "\n\n".join(filter(None, parts))


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        texts = (" ".join(cell.split()).replace("|", r"\|") for cell in cells)
        return f"| {' | '.join(texts)} |"

    return "\n".join([line(heads), "|---" * len(heads) + "|", *map(line, rows)]) if rows else ""
