"""Runs the README, the pages under docs/ and the scripts in examples/.

With REDRAW=1, the pictures that the pages draw replace those in docs/images.
"""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from manual import FENCE, ROOT, SECONDS, first_absent, keep_pictures, run_page, run_prose, snippets

import faultgraph as fg

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("benchmarks/*.md")])
# Two are generated. The examples of the block reference are run from the blocks themselves.
WRITTEN = [page for page in PAGES if page.name not in ("blocks.md", "commands.md")]
SCRIPTS = sorted(ROOT.glob("examples/[!_]*.py"))


def name_of(path):
    return path.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", WRITTEN, ids=name_of)
def test_page(page, desk):
    for folder in ("benchmarks", "tools"):
        (desk / folder).symlink_to(ROOT / folder)
    (desk / "docs").mkdir()
    run_page(page)
    if os.environ.get("REDRAW"):
        keep_pictures()


def test_what_the_block_reference_mentions(desk):
    for part in snippets((ROOT / "docs" / "blocks.md").read_text(encoding="utf-8")):
        if part.language == "prose":
            run_prose(part)


def test_every_benchmark_that_the_manual_names_exists():
    known = runpy.run_path(str(ROOT / "benchmarks" / "__main__.py"))["scripts"]()
    text = "".join(page.read_text(encoding="utf-8") for page in WRITTEN)
    named = re.findall(r"benchmark(?:\]\([\w./]*\))?\s`([\w/]+)", text)
    assert len(named) > 5 and set(named) <= set(known)


def test_the_command_reference_is_up_to_date():
    page = runpy.run_path(str(ROOT / "tools" / "commands.py"))["page"]()
    if (ROOT / "docs" / "commands.md").read_text(encoding="utf-8") != page:
        pytest.fail("docs/commands.md is stale. Run: python tools/commands.py > docs/commands.md")


def test_every_picture_is_shown():
    shown = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    pictures = [path.name for path in (ROOT / "docs" / "images").iterdir()]
    assert [name for name in pictures if f"images/{name})" not in shown] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)(?:#[^)]*)?\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_to_headings(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#([^)]+)\)", page.read_text(encoding="utf-8")):
        text = (page.parent / (file or page.name)).read_text(encoding="utf-8")
        headings = re.findall(r"^#+ (.*)", text.lower(), re.M)
        assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.parametrize("script", SCRIPTS, ids=name_of)
def test_script(script, desk):
    command = [sys.executable, f"examples/{script.name}", "--quick", "--output", "results"]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=SECONDS)
    assert finished.returncode == 0, finished.stderr
    assert finished.stdout.strip() or any(desk.glob("results/*"))


@pytest.mark.parametrize("graph", sorted(ROOT.glob("examples/**/*.yaml")), ids=name_of)
def test_example_graph(graph):
    assert fg.load(graph).description


@pytest.mark.parametrize(
    "page",
    [
        "```console\n$ faultgraph --version\nfaultgraph 0.0.0\n```",
        "```console\n$ faultgraph check nothing\n```",
        "```console\n$ faultgraph check nothing | cat\n```",
        "```console\n$ faultgraph --version\nerror: ...\n```",
        "```python\nprint(1, 2, sep='\\n')\n```\n\n```text\n2\n1\n```",
        "```console\n$ faultgraph check nothing &\nit is valid\n```",
        "```c\nint never_compiled;\n```",
        "```text\n$ faultgraph graphs\n```",
        "```sh\npython benchmarks speed\n```",
        "```yaml\n# unused.yaml\nno: graph\n```",
        "Run\n\n    faultgraph graphs\n",
        "Run `faultgraph check nothing`.",
        "Run `faultgraph\nchek NAME`.",
        "Run `faultgraph check NAME --plot FILE`.",
        "Run `python benchmarks speed`.",
        "Run `python examples/nothing.py`.",
        "Run `sudo apt install mosquitto`.",
        "Give `--treshold 3`.",
        "Give `run --engine quick`.",
        "Call `fg.lode`.",
        "- In a list:\n  ```python\n  assert False\n  ```",
    ],
)
def test_a_page_that_is_untrue_fails(page, desk):
    Path("page.md").write_text(page)
    with pytest.raises(AssertionError):
        run_page(Path("page.md"))


def test_what_is_not_compared():
    printed = "first\n100 samples  in 0.31 s, compiled\nmean 0.30000000000000004 of 3\n"
    assert not first_absent("...\n100 samples in 12 ms, interpreted\nmean 0.3 ...", printed)
    assert first_absent("101 samples in 12 ms, interpreted", printed)
