"""Chains for a plant with inputs, on real rigs with faults put in, and on real failures.

`index.csv` gives each record's kind, inputs, outputs, healthy `training` rows, the `onset` of its
real fault if any, and the `window` of rows within which a fault must be found.
"""

import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl
from markdown_table import print_table

import faultgraph as fg

SEEDS = (0, 1, 2)
OLDER_CHAINS = ("rls_glr", "rls_cusum")
SIZES = {
    "bias": (0.25, 0.5, 1.0),
    "drift": (0.5, 1.0, 2.0),
    "gain": (0.2, 0.35, 0.5),
    "stuck": (1, 1, 1),
    "noise": (0.1, 0.2, 0.4),
    "actuator": (0.2, 0.35, 0.5),
    "delay": (1, 3, 6),
}
FAULTS = [(fault, size) for fault, sizes in SIZES.items() for size in sizes]


@dataclass
class Tally:
    delays: list = field(default_factory=list)
    """For each fault. None if it was missed, or if an alarm came before it."""
    named: list = field(default_factory=list)
    false_alarms: list = field(default_factory=list)
    healthy_rows: int = 0

    @property
    def found(self):
        return [delay for delay in self.delays if delay is not None]

    def add(self, alarms, onset, window, channel=None):
        is_found = bool(alarms) and 0 <= alarms[0].sample - onset < window
        self.delays.append(alarms[0].sample - onset if is_found else None)
        if is_found and channel:
            self.named.append(alarms[0].labels[:1] == (channel,))


def with_fault(data, training, window, fault, size, random):
    """The record up to the end of a fault's window, the fault's onset, and its channel."""
    onset = int(random.integers(training + 50, len(data["y"]) - window - 6))
    sign, side = random.choice([-1, 1]), "u" if fault in ("actuator", "delay") else "y"
    column = int(random.integers(data[side].shape[1]))
    x = data[side][:, column]
    level, spread, true = x[:training].mean(), x[:training].std(), x[onset : onset + window]
    # The plant's answer is on record, so a weak or late actuator changes the command instead.
    readings = {
        "bias": lambda: true + sign * size * spread,
        "drift": lambda: true + sign * size * spread * np.linspace(0, 1, window + 1)[1:],
        "gain": lambda: true + sign * size * (true - level),
        "stuck": lambda: x[onset - 1],
        "noise": lambda: true + size * spread * random.normal(size=window),
        "actuator": lambda: level + (true - level) / (1 - size),
        "delay": lambda: x[onset + size : onset + size + window],
    }
    faulty = {port: rows[: onset + window].copy() for port, rows in data.items()}
    faulty[side][onset:, column] = readings[fault]()
    return faulty, onset, f"{side}[{column}]"


def trained(name, data, training, folder):
    """A function from a record with these training rows to its alarms after them."""
    if name == "plant_monitor":
        graph, outputs = fg.load(name, training=training), [slice(None)]
    else:  # one copy for each output
        graph, outputs = fg.load(name, intercept=True), range(data["y"].shape[1])
    for number, output in enumerate(outputs):
        stream = graph.start(engine="compiled")
        stream.run({"u": data["u"][:training], "y": data["y"][:training, output]}, record=False)
        stream.save(folder / f"{number}.state")

    def watch(record):
        alarms = []
        for number, output in enumerate(outputs):
            later = {"u": record["u"][training:], "y": record["y"][training:, output]}
            stream = graph.resume(folder / f"{number}.state", engine="compiled")
            alarms += stream.run(later, record=False).alarms
        return sorted(alarms, key=lambda alarm: alarm.sample)

    return watch


def score(name, folder, kinds=("injected", "alfa", "cranfield"), seeds=SEEDS, files=None):
    """A tally for each kind of record, and for each fault that is put in."""
    tallies = {key: Tally() for key in (*kinds, *SIZES)}
    for number, row in enumerate(pl.read_csv(folder / "index.csv").iter_rows(named=True)):
        if row["kind"] not in kinds or (files and row["file"] not in files):
            continue
        table, training, window = (
            pl.read_csv(folder / row["file"], infer_schema_length=None),
            row["training"],
            row["window"],
        )
        data = {
            port: table[row[key].split()].to_numpy().astype(float)
            for port, key in (("u", "inputs"), ("y", "outputs"))
        }
        tally, end = tallies[row["kind"]], row["onset"] or len(table)
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
            watch = trained(name, data, training, Path(scratch))
            alarms = watch(data)
            tally.false_alarms.append(sum(alarm.sample < end for alarm in alarms))
            tally.healthy_rows += end - training
            if row["onset"]:
                tally.add(alarms, end, window)
            for seed in seeds if row["kind"] == "injected" else ():
                random = np.random.default_rng([seed, number])
                for fault, size in FAULTS:
                    record, onset, channel = with_fault(data, training, window, fault, size, random)
                    alarms = watch(record)
                    for each in (tally, tallies[fault]):
                        each.add(
                            alarms, onset, window, channel if name == "plant_monitor" else None
                        )
    return tallies


def cells(tally):
    false_alarms = np.array(tally.false_alarms)
    return [
        f"{len(tally.found)} of {len(tally.delays)} ({len(tally.found) / len(tally.delays):.0%})",
        f"{np.median(tally.found):.0f}" if tally.found else "",
        f"{np.mean(tally.named):.0%}" if tally.named else "",
        f"{np.count_nonzero(false_alarms)} of {len(false_alarms)}" if len(false_alarms) else "",
        f"{1e4 * false_alarms.sum() / tally.healthy_rows:.1f}" if len(false_alarms) else "",
    ]


def report(data_folder: Path) -> None:
    header = ["found", "delay", "named", "alarmed early", "false in 10,000"]
    for name in ("plant_monitor", *OLDER_CHAINS):
        tallies = score(name, data_folder / "plants")
        print(f"\n{name}\n")
        print_table(["records", *header], [[key, *cells(each)] for key, each in tallies.items()])
