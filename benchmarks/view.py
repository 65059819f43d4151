"""How soon the live page answers, in a real Chromium, and how large a long run's report is.

python benchmarks/view.py [GRAPH ...] [--samples N] [--report-samples N]
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

import faultgraph as fg
from faultgraph.view.live.server import listen, serving
from faultgraph.view.live.session import Session

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]
REPEATS = 15
MODEL = {"nb": 1, "feedthrough": 1}

# From the user's event until the frame that shows its outcome has been painted.
TIMED = """async ([selector, text]) => {
  const target = document.querySelector(selector);
  const drawn = new Promise((done) =>
    new MutationObserver(done).observe(document.body, { attributeFilter: ["data-drawn"] }));
  const began = performance.now();
  if (text === null) target.click();
  else Object.assign(target, { value: text }).dispatchEvent(new Event("change"));
  await drawn;
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - began;
}"""


def jumping_plant(samples: int) -> dict[str, np.ndarray]:
    """Runs of zheng_jumps end to end, so that there are a few alarms in every thousand samples."""
    scenario = fg.load("zheng_jumps")
    runs = [scenario.run(seed=seed) for seed in range(10)]
    return {name: np.resize(np.concatenate([run[name] for run in runs]), samples) for name in "uy"}


def measure(
    page: Page, name: str, events: list[tuple[str, str | None]], is_one_step: bool = False
) -> None:
    """Also the CPU time of the server and of all Chromium's processes, which load sways less."""
    tools = page.context.browser.new_browser_cdp_session()

    def used() -> np.ndarray:
        processes = tools.send("SystemInfo.getProcessInfo")["processInfo"]
        return np.array([time.process_time(), sum(each["cpuTime"] for each in processes)])

    times, before = [], used()
    for event in events:
        times.append(page.evaluate(TIMED, event))
        page.wait_for_timeout(100)
    times = [sum(times)] if is_one_step else times
    server, browser = (used() - before) * 1e3 / len(times)
    print(f"  {name:16} median {np.median(times):4.0f} ms, slowest {max(times):4.0f} ms;", end="")
    print(f" CPU {server:3.0f} ms in the server, {browser:3.0f} ms in Chromium")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", default=["rls_cusum", "mt_rls_mswd"])
    parser.add_argument("--samples", type=int, default=100_000)
    parser.add_argument("--report-samples", type=int, default=1_000_000)
    given = parser.parse_args()
    data = jumping_plant(given.samples)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        for name in given.graphs:
            graph = fg.load(name, **MODEL)
            print(f"{name}, {given.samples:,} samples")
            with serving(Session(graph, lambda _: data, engine="compiled"), listen()) as address:
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.goto(address)
                page.locator(".alarm-row").nth(50).click()
                page.locator(".cause").first.wait_for()
                page.keyboard.press("Escape")
                page.locator(".cause").first.wait_for(state="detached")
                for button in ("step", "next", "back"):
                    measure(page, button, [(f"#{button}", None)] * REPEATS)
                thresholds = graph.params["threshold"] + 0.1 * np.arange(1, REPEATS + 1)
                edits = [("[name=threshold]", f"{value:.2f}") for value in thresholds]
                measure(page, "a new threshold", edits)
                page.close()
            report = Path(folder) / "report.html"
            graph.run(jumping_plant(given.report_samples)).report(report)
            size = report.stat().st_size / 1e6
            print(f"  the report of {given.report_samples:,} samples: {size:.1f} MB")
        browser.close()


if __name__ == "__main__":
    main()
