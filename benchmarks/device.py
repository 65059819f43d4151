"""Flash and RAM of exported monitors on a Cortex-M4. It needs arm-none-eabi-gcc and newlib."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import faultgraph as fg

FLAGS = ["-std=c99", "-Os", "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
LINK = ["-nostartfiles", "-Wl,--gc-sections,-e,monitor_step,-u,monitor_init", "--specs=nano.specs"]


def trained(graph, file):
    """A state after healthy rows of a plant with 2 inputs and 3 outputs."""
    random = np.random.default_rng(0)
    u = random.standard_normal((4000, 2))
    y = lfilter([0, 1], [1, -0.8], u @ random.standard_normal((2, 3)), axis=0)
    stream = graph.start()
    stream.run({"u": u, "y": y + 0.1 * random.standard_normal(y.shape)})
    stream.save(file)
    return file


def measure(graph, folder, **options):
    graph.export(folder / "monitor.c", **options)
    command = [
        "arm-none-eabi-gcc",
        *FLAGS,
        "-fstack-usage",
        "monitor.c",
        *LINK,
        "-lm",
        "-o",
        "image",
    ]
    subprocess.run(command, cwd=folder, check=True)
    sizes = subprocess.check_output(["arm-none-eabi-size", folder / "image"], text=True).split()
    state = re.search(r"STATE_BYTES (\d+)", (folder / "monitor.h").read_text())[1]
    frames = [int(line.split()[-2]) for line in next(folder.glob("*.su")).read_text().splitlines()]
    return f"{(int(sizes[6]) + int(sizes[7])) / 1000:.1f} kB | {int(state):,} | {sum(frames):,}"


with tempfile.TemporaryDirectory() as name:
    print("| Chain | Precision | Flash | State, bytes | Stack, bytes at most |")
    for chain in ("rls_cusum", "plant_monitor"):
        graph = fg.load(chain)
        state = trained(graph, Path(name, "state")) if chain == "plant_monitor" else None
        for precision in ("double", "single"):
            found = measure(graph, Path(name), state=state, precision=precision)
            print(f"| `{chain}` | {precision} | {found} |", flush=True)
