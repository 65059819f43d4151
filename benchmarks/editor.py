"""How soon the editor shows an edit, in a real Chromium: from the event to the painted plots.

python benchmarks/editor.py [GRAPH ...] [--samples N]
"""

import argparse
import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

from playwright.sync_api import sync_playwright
from view import MODEL, QUIET, REPEATS, jumping_plant, measure

from faultgraph.data.binding import bind
from faultgraph.graph.edit.defaults import with_defaults
from faultgraph.graph.read.catalogue import shipped
from faultgraph.view.editor.saving import OpenFile
from faultgraph.view.editor.session import EditSession
from faultgraph.view.editor.supply import Supply
from faultgraph.view.live.server import listen, serving

NEW_BLOCKS = ("smoother", "page_hinkley", "ewma_chart", "variance_cusum", "shewhart_chart")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", default=["rls_cusum"])
    parser.add_argument("--samples", type=int, default=10_000)
    given = parser.parse_args()
    data = jumping_plant(given.samples)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        os.environ["FAULTGRAPH_CACHE"] = folder  # so that each new block is really compiled
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        for name in given.graphs:
            file = Path(folder) / f"{name}.yaml"
            file.write_text(with_defaults(shipped()[name].read_text(), MODEL))
            supply = Supply("plant", partial(bind, data), dict.fromkeys(data, "scalar"))
            print(f"{name}, {given.samples:,} samples")
            with serving(EditSession(OpenFile(file), supply), listen()) as address:
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.goto(address)
                page.wait_for_selector("body[data-drawn]", timeout=120_000)
                page.wait_for_function("() => !server.tasks")
                measure(page, "a new value", [("[aria-label='Raise threshold']", None)] * REPEATS)
                # A block is drawn when it is added, and compiled and run once it has its wire.
                for kind in NEW_BLOCKS:
                    events = [(f"[aria-label='Add {kind}']", None), ("#form [name=x]", "y")]
                    measure(page, kind, events, is_one_step=True)
                page.close()
        browser.close()


if __name__ == "__main__":
    main()
