"""Runs the README, the pages under docs/ and the scripts in examples/.

A page runs from top to bottom, in a scratch folder that holds a copy of examples/:

- A `yaml` or `python` block whose first line is `# NAME.yaml` or `# NAME.py` is saved as that file.
- Any other `python` block is run, all in one namespace. A `text` block right below is its output.
- In a `console` block, each `$ faultgraph`, `$ head`, `$ tail` and `$ cat` line is run, and the
  lines below it are its output. It must succeed, unless that output starts with `error:`.
- `sh` blocks are not run. They are for benchmarks, servers and long studies.

Each line of shown output must appear, in order. `...` stands for anything. Timings, spacing,
the engine that `auto` chose and digits beyond the eighth are not compared.
"""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest

import faultgraph as fg
from faultgraph.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SCRIPTS = sorted(ROOT.glob("examples/[!_]*.py"))
PROGRAMS = ("faultgraph", "head", "tail", "cat")
SECONDS = 600

FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.M | re.S)
TIMING = re.compile(r"\d[\d,.]* ?(?:[kM]|million )? ?(?:[mµun]?s|samples/s|samples a second)\b")


@dataclass
class Snippet:
    language: str
    text: str
    line: int
    output: str = ""


def snippets(page):
    found, end = [], 0
    for match in FENCE.finditer(page):
        text = textwrap.dedent(match[3])
        if match[2] == "text" and found and not page[end : match.start()].strip():
            found[-1].output = text
        found.append(Snippet(match[2], text, page.count("\n", 0, match.start(3))))
        end = match.end()
    return found


def comparable(line):
    line = re.sub(r"\b(compiled|interpreted)\b", "ENGINE", TIMING.sub("TIME", line))
    line = re.sub(r"\d+\.\d{9,}(e[-+]?\d+)?", lambda number: f"{float(number[0]):.8g}", line)
    return " ".join(line.split())


def first_absent(shown, printed):
    """The first line of shown output that the real output lacks, if there is one."""
    real = map(comparable, printed.splitlines())
    for line in shown.splitlines():
        pieces = [re.escape(piece.strip()) for piece in comparable(line).split("...")]
        if any(pieces) and not any(re.fullmatch(".*".join(pieces), each) for each in real):
            return line
    return None


def captured(work):
    """What `work` returns, and all that it prints on either stream."""
    log = Path.cwd().with_name("printed.txt")
    with (
        log.open("w", buffering=1, encoding="utf-8") as stream,
        contextlib.redirect_stdout(stream),
        contextlib.redirect_stderr(stream),
    ):
        outcome = work()
    return outcome, log.read_text(encoding="utf-8")


def exit_status(command):
    """Runs a command: in this process, which is quicker, unless it needs a shell."""
    unquoted = re.sub(r"'[^']*'|\"[^\"]*\"|\s#\s.*", "", command)
    if command.startswith("faultgraph") and not re.search(r"[|<>;&*$]", unquoted):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(re.sub(r"\s#\s.*", "", command))[1:])
        return stop.value.code or 0
    program = f'faultgraph() {{ {shlex.quote(sys.executable)} -u -m faultgraph "$@"; }}'
    streams = {"stdin": sys.stdin, "stdout": sys.stdout, "stderr": sys.stdout}
    script = f"set -o pipefail; {program}; {command}"
    return subprocess.run(["bash", "-c", script], timeout=SECONDS, **streams).returncode


def run_console(snippet):
    for entry in re.split(r"^\$ ", snippet.text.replace("\\\n", ""), flags=re.M)[1:]:
        command, _, shown = entry.partition("\n")
        if command.split()[0] in PROGRAMS:
            status, printed = captured(lambda command=command: exit_status(command))
            allowed = (0, 1) if "--fail-on-alarm" in command else (0,)
            allowed = (2,) if re.search("^error:", shown, re.M) else allowed
            assert status in allowed, f"`{command}` ended with {status}:\n{printed}"
            absent = first_absent(shown, printed)
            assert absent is None, f"`{command}` does not print\n{absent}\nIt prints:\n{printed}"


def run_python(snippet, page, namespace):
    code = compile("\n" * snippet.line + snippet.text, str(page), "exec")
    _, printed = captured(lambda: exec(code, namespace))
    absent = first_absent(snippet.output, printed)
    assert absent is None, f"Line {snippet.line} does not print\n{absent}\nIt prints:\n{printed}"


def run_page(page):
    namespace = {"__name__": "__main__"}
    for snippet in snippets(page.read_text(encoding="utf-8")):
        name = re.match(r"# ([\w./-]+\.(?:yaml|py))\n", snippet.text)
        if name and snippet.language in ("yaml", "python"):
            Path(name[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(name[1]).write_text(snippet.text, encoding="utf-8")
        elif snippet.language == "python":
            run_python(snippet, page, namespace)
        elif snippet.language == "console":
            run_console(snippet)


@pytest.fixture
def scratch(tmp_path, monkeypatch, own_blocks):
    folder = tmp_path / "work"
    shutil.copytree(ROOT / "examples", folder / "examples")
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setenv("MPLBACKEND", "agg")
    with Path(os.devnull).open() as nothing:
        monkeypatch.setattr(sys, "stdin", nothing)
        yield folder


def name_of(path):
    return path.name


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_page(page, scratch):
    run_page(page)
    if os.environ.get("REDRAW"):
        for picture in (ROOT / "docs" / "images").iterdir():
            if Path(picture.name).exists():
                shutil.copy(picture.name, picture)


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
def test_script(script, scratch):
    command = [sys.executable, f"examples/{script.name}", "--quick", "--output", "results"]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=SECONDS)
    assert finished.returncode == 0, finished.stderr
    assert finished.stdout.strip() or any(scratch.glob("results/*"))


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
        "- In a list:\n  ```python\n  assert False\n  ```",
    ],
)
def test_a_page_that_is_untrue_fails(page, scratch):
    Path("page.md").write_text(page)
    with pytest.raises(AssertionError):
        run_page(Path("page.md"))


def test_what_is_not_compared():
    printed = "first\n100 samples  in 0.31 s, compiled\nmean 0.30000000000000004 of 3\n"
    assert not first_absent("...\n100 samples in 12 ms, interpreted\nmean 0.3 ...", printed)
    assert first_absent("101 samples in 12 ms, interpreted", printed)
