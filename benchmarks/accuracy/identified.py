"""The ARX chains on the one-output plants of stress.py, with the model that `identify` finds.

python benchmarks/accuracy/identified.py [CHAIN ...] [--seeds N] [--runs N]
"""

import argparse
import warnings
from functools import cache

import numpy as np
import stress

import faultgraph as fg

ONE_OUTPUT = {name: each for name, each in stress.CONDITIONS.items() if each.outputs == 1}


def identified(chain, fits=None):
    """A monitor that identifies the training rows, and runs the chain on the whole record."""
    load = cache(lambda **params: fg.load(chain, **params))

    def monitor(u, y, training):
        found = fg.identify({"u": u[:training, 0], "y": y[:training, 0]})
        if fits is not None:
            fits.append(found.fit)
        data = {"u": u[:, 0], "y": y[:, 0]}
        result = load(**found.params).run(data, engine="compiled", record=False)
        return [(alarm.sample, None) for alarm in result.alarms]

    return monitor


def table(chain, seeds, runs):
    print(f"\n| `{chain}` | Fit | False alarms in 10,000 | Found | Median delay |")
    print("|---|---:|---:|---:|---:|")
    fits, rows = [], []
    monitor = identified(chain, fits)
    for name, condition in ONE_OUTPUT.items():
        fits.clear()
        scores = [stress.score(monitor, condition, seed, runs) for seed in range(1, 1 + seeds)]
        false, found = (np.mean([each[key] for each in scores]) for key in ("false", "found"))
        rows.append([np.median(fits), false, found, np.nanmedian([s["delay"] for s in scores])])
        line(name, *rows[-1])
    line("**all**", *np.nanmean(rows, axis=0))


def line(name, fit, false, found, delay):
    print(f"| {name} | {fit:.0f}% | {false:.2f} | {found:.0%} | {delay:.0f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("chains", nargs="*", default=["rls_glr"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--runs", type=int, default=1, help="For each fault, condition and seed.")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for each in arguments.chains:
        table(each, arguments.seeds, arguments.runs)
