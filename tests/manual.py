"""Runs a page of the manual from top to bottom, in the current folder.

- A block whose first line is a comment with a file's name, as `# NAME.yaml`, is saved as that file,
  which the page must then use.
- Any other `python` block is run, all in one namespace. A `text` block right below is its output.
- Any other `yaml` block must load as a graph, and a `toml` or `ini` block must parse.
- In a `console` block each `$` line is run, and the lines below it are its output. It must succeed,
  unless that output starts with `error:`. A line that ends in `&` runs until the block's end.
- An address at `localhost` is turned to a broker or a free port of the test's own.
- An `sh` block installs faultgraph. `.ci/package` runs those, in a copy of the clone.
- A whole command in the prose is run in its turn. Any other mention is checked: see `mentions.py`.

Each line of shown output must appear, in order. `...` stands for anything. Timings, spacing,
the engine that `auto` chose and digits beyond the eighth are not compared.
"""

import configparser
import contextlib
import re
import shlex
import shutil
import socket
import subprocess
import sys
import textwrap
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest
from brokers import MOSQUITTO, Broker, free_port
from mentions import PROGRAM, is_to_be_run, spans

import faultgraph as fg
from faultgraph.cli.main import main

ROOT = Path(__file__).parents[1]
SECONDS = 600
PATIENCE = 120
COMPILERS = ("cc", "arm-none-eabi-gcc")

FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.M | re.S)
TIMING = re.compile(r"\d[\d,.]* ?(?:[kM]|million )? ?(?:[mµun]?s|samples/s|samples a second)\b")
FILE_NAME = re.compile(r"(?:#|//) ([\w./-]+\.(?:yaml|py|c))\n")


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
        prose, line = page[end : match.start()], page.count("\n", 0, match.start(3))
        if match[2] == "text" and found and found[-1].language == "python" and not prose.strip():
            found[-1].output = text
        else:
            found += [Snippet("prose", prose, line), Snippet(match[2], text, line)]
        end = match.end()
    return [*found, Snippet("prose", page[end:], page.count("\n"))]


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


def arguments_of(command):
    """Those of a `faultgraph` command, or None if it needs a shell."""
    unquoted = re.sub(r"'[^']*'|\"[^\"]*\"|\s#\s.*", "", command)
    if command.startswith("faultgraph") and not re.search(r"[|<>;&*$]", unquoted):
        return shlex.split(re.sub(r"\s#\s.*", "", command))[1:]
    return None


def exit_status(command):
    """Runs a command: in this process, which is quicker, unless it needs a shell."""
    if (arguments := arguments_of(command)) is not None:
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        return stop.value.code or 0
    if (program := command.split()[0]) in COMPILERS and not shutil.which(program):
        pytest.skip(f"the rest of the page needs {program}")
    program = f'python() {{ {shlex.quote(sys.executable)} -u "$@"; }}'
    program += '; faultgraph() { python -m faultgraph "$@"; }'
    streams = {"stdin": sys.stdin, "stdout": sys.stdout, "stderr": sys.stdout}
    script = f"set -o pipefail; {program}; {command}"
    return subprocess.run(["bash", "-c", script], timeout=SECONDS, **streams).returncode


def check_output(what, shown, printed):
    absent = first_absent(shown, printed)
    assert absent is None, f"{what} does not print\n{absent}\nIt prints:\n{printed}"


def wait_until(is_done):
    deadline = time.monotonic() + PATIENCE
    while not is_done() and time.monotonic() < deadline:
        time.sleep(0.05)


def is_listening(port):
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))


@contextlib.contextmanager
def in_background(command, shown, is_ready):
    log = Path.cwd().with_name(f"background-{time.monotonic_ns()}.txt")
    arguments = [sys.executable, "-u", "-m", "faultgraph", *arguments_of(command)]
    with log.open("wb") as stream:
        process = subprocess.Popen(arguments, stdin=sys.stdin, stdout=stream, stderr=stream)
    try:
        wait_until(lambda: is_ready() or process.poll() is not None)
        yield
        wait_until(lambda: not first_absent(shown, log.read_text()) or process.poll() is not None)
        assert not process.poll(), f"`{command}` failed:\n{log.read_text()}"
        check_output(f"`{command}`", shown, log.read_text())
    finally:
        process.kill()
        process.wait()


def own_servers(text, stack):
    """The text with addresses that the test owns, and how to tell that a service has started."""
    if "mqtt://localhost" in text:
        if not MOSQUITTO:
            pytest.skip("the rest of the page needs Mosquitto")
        log = Path.cwd().with_name(f"subscriptions-{time.monotonic_ns()}.txt")
        settings = ["allow_anonymous true", f"log_dest file {log}", "log_type subscribe"]
        broker = Broker(log.parent, *settings)
        stack.callback(broker.close)
        return text.replace("mqtt://localhost", broker.address), lambda: log.stat().st_size
    if "opc.tcp://localhost:4840" in text:
        port = free_port()
        return text.replace("localhost:4840", f"127.0.0.1:{port}"), lambda: is_listening(port)
    return text, lambda: True


def run_console(snippet):
    with contextlib.ExitStack() as stack:
        text, is_ready = own_servers(snippet.text.replace("\\\n", ""), stack)
        for entry in re.split(r"^\$ ", text, flags=re.M)[1:]:
            command, _, shown = entry.partition("\n")
            assert "localhost" not in command, f"`{command}` names a server that is not the test's"
            if command.endswith(" &"):
                stack.enter_context(in_background(command[:-2], shown, is_ready))
                continue
            status, printed = captured(lambda command=command: exit_status(command))
            allowed = (0, 1) if "--fail-on-alarm" in command else (0,)
            allowed = (2,) if re.search("^error:", shown, re.M) else allowed
            assert status in allowed, f"`{command}` ended with {status}:\n{printed}"
            check_output(f"`{command}`", shown, printed)


def run_python(snippet, page, namespace):
    code = compile("\n" * snippet.line + snippet.text, str(page), "exec")
    _, printed = captured(lambda: exec(code, namespace))
    check_output(f"Line {snippet.line}", snippet.output, printed)


def run_prose(snippet):
    for line in re.findall(r"^(?: {4}|\t)[ $]*(.*)", snippet.text, re.M):
        assert not PROGRAM.match(line), f"Nothing runs `{line}`, which is only indented."
    for command in filter(is_to_be_run, spans(re.sub(r"(?s)<!--.*?-->", "", snippet.text))):
        run_console(Snippet("console", f"$ {command}\n", snippet.line))


def run_page(page):
    namespace, parts = {"__name__": "__main__"}, snippets(page.read_text(encoding="utf-8"))
    for at, snippet in enumerate(parts):
        if snippet.language == "prose":
            run_prose(snippet)
        elif name := FILE_NAME.match(snippet.text):
            later = [each.text for each in parts[at + 1 :] if each.language != "prose"]
            assert name[1] in "".join(later), f"Nothing uses {name[1]}."
            Path(name[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(name[1]).write_text(snippet.text, encoding="utf-8")
        elif snippet.language == "python":
            run_python(snippet, page, namespace)
        elif snippet.language == "console":
            run_console(snippet)
        elif snippet.language == "yaml":
            fg.Graph.from_text(snippet.text)
        elif snippet.language == "toml":
            tomllib.loads(snippet.text)
        elif snippet.language == "ini":
            configparser.RawConfigParser().read_string(snippet.text)
        elif snippet.language == "sh":
            assert "pip install" in snippet.text, f"Line {snippet.line} installs nothing."
        else:
            # The debugger's own tests replay these.
            is_transcript = page.name == "debugging.md" and snippet.text.startswith("(fg ")
            assert is_transcript, f"Nothing runs line {snippet.line}."


def keep_pictures():
    """Replace each of the manual's pictures that the page has just drawn."""
    for picture in (ROOT / "docs" / "images").iterdir():
        if Path(picture.name).exists():
            shutil.copy(picture.name, picture)
