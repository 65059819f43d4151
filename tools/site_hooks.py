"""What MkDocs needs in order to make a site of pages that are written as plain Markdown."""

import inspect
import json
import logging
import os
import re
from pathlib import Path

from mkdocs.structure.files import File

import faultgraph as fg

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
FOREIGN = re.compile(r"<(?:script|link|img)\b[^>]*\b(?:src|href)=\"(?:https?:)?//[^\"]*")
TABLE = re.compile(r"(?:^\|.*\n?)+", re.M)

log = logging.getLogger("mkdocs.site_hooks")


def on_files(files, config):
    """Takes in the changelog, and each file of the repository that a page links to."""
    outside = {ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md"}
    for page in [*DOCS.rglob("*.md"), *outside, ROOT / "benchmarks" / "README.md"]:
        targets = LINK.findall(page.read_text(encoding="utf-8"))
        outside |= {(page.parent / target).resolve() for target in targets}
    for path in sorted(outside):
        if path.is_file() and not path.is_relative_to(DOCS):
            files.append(File.generated(config, _place(path), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, page, **_):
    source, here = Path(page.file.abs_src_path), Path(page.file.src_uri).parent

    def moved(link):
        target = (source.parent / link[0]).resolve()
        if not target.is_file():
            return link[0]
        return Path(os.path.relpath(_place(target), here)).as_posix()

    markdown = LINK.sub(moved, markdown)
    return TABLE.sub(_with_entries, markdown) if source == DOCS / "python.md" else markdown


def on_post_page(output, page, **_):
    for tag in FOREIGN.findall(output):
        log.warning("%s would not open offline: %s", page.file.src_uri, tag)


def _place(path):
    """MkDocs leaves out a folder whose name starts with a dot."""
    return path.relative_to(DOCS if path.is_relative_to(DOCS) else ROOT).as_posix().lstrip(".")


def _with_entries(table):
    """A table of public names, and then the docstring of each."""
    parts = [table[0]]
    for row in table[0].splitlines():
        names, _, members = (re.findall(r"`(\w+)`", cell) for cell in row.split("|")[1:4])
        parts += [_entry(name, members) for name in names]
    return "\n\n".join(parts) + "\n"


def _entry(name, members):
    """A name where it is defined, with just these members."""
    thing = inspect.unwrap(getattr(fg, name))
    options = {"heading": name, "toc_label": name, "members": members or False}
    return f"::: {thing.__module__}.{thing.__qualname__}\n    options: {json.dumps(options)}"
