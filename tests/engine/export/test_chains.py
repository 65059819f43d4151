"""Every shipped chain, as C, gives what the compiled engine gives."""

import contextlib
import itertools
import shutil
import subprocess

import exported
import numpy as np
import pytest
from scipy.signal import lfilter

import faultgraph as fg
from faultgraph.engine.fits import due_slot
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.read.catalogue import shipped

pytestmark = [
    exported.needs_gcc,
    pytest.mark.filterwarnings("ignore::faultgraph.FaultgraphWarning"),
]

CHAINS = [name for name, path in shipped().items() if path.parent.name == "graphs"]
HEALTHY, SAMPLES = 3000, 4200


def widths_for(graph):
    """For its vector inputs, the first widths that it takes."""
    names = [name for name, kind in graph.inputs.items() if kind == "vector" or name == "x"]
    for widths in itertools.product((4, 2, 3, 1), repeat=len(names)):
        forms = {name: Form(()) for name in graph.unsized}
        with contextlib.suppress(fg.GraphError):
            graph.flatten(forms | {name: Form((n,)) for name, n in zip(names, widths, strict=True)})
            return dict(zip(names, widths, strict=True))
    raise AssertionError(f"{graph.name} takes no vectors of up to 4 elements")


def record(graph):
    """A plant whose gain, level and noise change, with a gap and an infinity among its rows."""
    random, later = np.random.default_rng(0), np.arange(SAMPLES) >= HEALTHY + 400
    u, noise = random.standard_normal((2, SAMPLES))
    y = lfilter([1], [1, -0.6], lfilter([0, 1], 1, u) * (1 + 2 * later) + 0.2 * noise) + 4 * later
    x = np.column_stack([u, y, u + y, noise]) + 0.1 * random.standard_normal((SAMPLES, 4))
    x[later, 2] += 3
    y[HEALTHY + 100], x[HEALTHY + 120, 1], u[HEALTHY + 140] = np.nan, np.nan, np.inf
    scalar, widths = {"u": u, "y": y}, widths_for(graph)
    return {
        name: x[:, -widths[name] :]
        if name in widths
        else scalar.get(name, y + np.roll(noise, place))
        for place, name in enumerate(graph.inputs)
        if graph.inputs[name] != "optional"
    }


def export(name, folder, **options):
    """The source file, the rows after any training, and the engine's result for them."""
    graph = fg.load(name)
    graph = graph.with_params(sampling_time=0.001) if graph.needs_stamps else graph
    data, stream = record(graph), graph.start(engine="compiled")
    stream.run(data, samples=0)
    if any(map(due_slot, stream.machine.flat.nodes)):
        stream.run(data, samples=HEALTHY)
        stream.save(options.setdefault("state", folder / "trained.state"))
        data = {port: rows[HEALTHY:] for port, rows in data.items()}
    widths = {port: rows.shape[1] for port, rows in data.items() if rows.ndim > 1}
    graph.export(folder / "monitor.c", inputs=widths, main=True, **options)
    return folder / "monitor.c", data, stream.run(data)


@pytest.mark.parametrize("name", CHAINS)
def test_a_chain_gives_the_same_under_the_sanitizers(name, tmp_path):
    source, data, result = export(name, tmp_path)
    exported.check_same(exported.build(source, *exported.SANITIZED), data, result)


def test_single_precision_gives_the_same_alarms_and_uses_no_double(tmp_path):
    source, data, result = export("rls_cusum", tmp_path, precision="single")
    alarms, outputs = exported.run(exported.build(source, "-O2", "-Wdouble-promotion"), data)
    assert alarms == [(alarm.name, alarm.sample) for alarm in result.alarms] != []
    np.testing.assert_allclose(outputs[:, :4], result["theta"], atol=0.01)


START = """
extern void _start(void);
static void reset(void)
{
    *(volatile unsigned *)0xE000ED88 |= 0xFu << 20; /* switches the floating-point unit on */
    __asm__ volatile("dsb; isb");
    _start();
}
__attribute__((section(".vectors"), used))
static void (*const vectors[])(void) = {(void (*)(void))0x20100000, reset};
"""
CORTEX_M4 = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-Os"]


@pytest.mark.skipif(
    not (shutil.which("arm-none-eabi-gcc") and shutil.which("qemu-system-arm")),
    reason="needs arm-none-eabi-gcc and qemu-system-arm",
)
@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize(
    "name", [name for name in ("rls_cusum", "plant_monitor") if name in CHAINS]
)
def test_a_cortex_m4_gives_the_same_alarms(name, precision, tmp_path):
    source, data, result = export(name, tmp_path, precision=precision)
    (tmp_path / "start.c").write_text(START)
    link = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", "-lm", "-o", "image"]
    command = ["arm-none-eabi-gcc", *exported.STRICT, *CORTEX_M4, source, "start.c", *link]
    subprocess.run(command, cwd=tmp_path, check=True)
    (tmp_path / "rows").write_text(exported.as_rows(data))
    board = ["-machine", "mps2-an386", "-display", "none", "-monitor", "none", "-serial", "none"]
    with (tmp_path / "rows").open() as rows:
        told = subprocess.check_output(
            ["qemu-system-arm", *board, "-nic", "none", "-semihosting", "-kernel", "image"],
            cwd=tmp_path,
            stdin=rows,
            text=True,
            timeout=300,
        )
    assert exported.alarms_in(told) == [(alarm.name, alarm.sample) for alarm in result.alarms] != []
