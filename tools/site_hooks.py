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
PUBLIC_NAME = re.compile(r"^::: faultgraph\.(\w+)$", re.M)

log = logging.getLogger("mkdocs.site_hooks")


def on_files(files, config):
    """Takes in the changelog, and each file of the repository that a page links to."""
    outside = {ROOT / "CHANGELOG.md"}
    for page in DOCS.rglob("*.md"):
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

    return PUBLIC_NAME.sub(_entry, LINK.sub(moved, markdown))


def on_post_page(output, page, **_):
    for tag in FOREIGN.findall(output):
        log.warning("%s would not open offline: %s", page.file.src_uri, tag)


def _place(path):
    return path.relative_to(DOCS if path.is_relative_to(DOCS) else ROOT).as_posix()


def _entry(match):
    """A name where it is defined, with just the members that docs/limits.md promises."""
    name, thing = match[1], inspect.unwrap(getattr(fg, match[1]))
    promises = (DOCS / "limits.md").read_text(encoding="utf-8")
    row = re.search(rf"^\| `{name}` \|(.*)", promises, re.M)
    members = re.findall(r"`(\w+)`", row[1]) if row else False
    options = {"heading": name, "toc_label": name, "members": members}
    return f"::: {thing.__module__}.{thing.__qualname__}\n    options: {json.dumps(options)}"
