"""`faultgraph view`: the debugger in a browser."""

import os
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Annotated, Any

import typer

from faultgraph.cli import options
from faultgraph.cli.reading import read_data, with_reading_flags
from faultgraph.core.errors import import_extra
from faultgraph.data.options import ReadOptions

PortOption = Annotated[
    int, typer.Option(min=0, max=65535, metavar="N", help="The port. By default a free one.")
]
BrowserOption = Annotated[
    bool, typer.Option(help="Open the page, if this is a terminal with a desktop.")
]


@with_reading_flags
def command(
    graph: options.GraphArgument,
    data: options.DataArgument = None,
    columns: options.InputOption = None,
    settings: options.SetOption = None,
    samples: options.SamplesOption = None,
    seed: options.SeedOption = 0,
    engine: options.EngineOption = "auto",
    blocks: options.BlocksOption = None,
    port: PortOption = 0,
    browser: BrowserOption = True,
    *,
    reading: ReadOptions,
) -> None:
    """Debug in a browser: a live diagram, plots, alarms and params."""
    check_extras()
    from faultgraph.view.live.session import Session

    def read(inputs: Mapping[str, str]) -> Any:
        return read_data(data, inputs, columns, reading) if data and inputs else data

    loaded = options.load_graph(graph, settings, blocks)
    serve(
        lambda: Session(loaded, read, samples=samples, seed=seed, engine=engine),
        f"shows {loaded.name}",
        port,
        browser,
    )


def check_extras() -> None:
    for module in ("starlette", "uvicorn", "plotly", "pygraphviz"):
        import_extra(module, "view")


def serve(session: Callable[[], Any], purpose: str, port: int, browser: bool) -> None:
    """Until Ctrl-C. A port that is taken is refused before the session's first run."""
    from faultgraph.view.live.server import listen, serving

    with (
        listen(port) as listener,
        serving(session(), listener) as address,
        suppress(KeyboardInterrupt),
    ):
        print(address, flush=True)
        print(f"That address {purpose}. Ctrl-C stops the server.", file=sys.stderr)
        if browser and sys.stdout.isatty() and _has_desktop():
            import webbrowser

            webbrowser.open(address)
        while True:
            time.sleep(1)


def _has_desktop() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    return sys.platform in ("darwin", "win32") or bool(
        {"DISPLAY", "WAYLAND_DISPLAY"} & {*os.environ}
    )
