"""Writes data/pump_export.csv: five days of the simulated `pump_rig`, as an untidy export.

    python examples/pump_export.py --output examples/data

On the last day, from 07:20, the pressure sensor reads half a bar high.
"""

import argparse
from datetime import datetime, timedelta
from pathlib import Path

import faultgraph as fg

DAY = 24 * 60
DIGITS = {"valve": 1, "speed": 0, "flow": 1, "pressure": 2, "current": 1}
HEAD = [
    "Trend export;Pump station 2 (simulated);;;;",
    ";;;;;",
    "Time;Valve;Speed;Flow;Pressure;Current",
    ";%;rpm;l/s;bar;A",
]
SETTLING = 100
BAD_FLOW = {412, 413, 3650, 5011}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path())
    parser.add_argument("--quick", action="store_true", help="Only the first day.")
    options = parser.parse_args()
    rows = DAY if options.quick else 5 * DAY
    rig = fg.load("pump_rig", start=SETTLING + 4 * DAY + 440).run(samples=SETTLING + rows)
    lines = HEAD.copy()
    for row in range(rows):
        cells = {name: f"{rig[name][SETTLING + row]:.{n}f}" for name, n in DIGITS.items()}
        if row in BAD_FLOW:
            cells["flow"] = "Bad Input"
        stamp = datetime(2025, 3, 17) + timedelta(minutes=row)
        lines.append(f"{stamp:%d.%m.%Y %H:%M};" + ";".join(cells.values()).replace(".", ","))
    options.output.mkdir(parents=True, exist_ok=True)
    (options.output / "pump_export.csv").write_text("\n".join([*lines, ""]), encoding="utf-8")


if __name__ == "__main__":
    main()
