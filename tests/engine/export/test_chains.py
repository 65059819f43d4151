"""Every shipped chain, as C, gives what the compiled engine gives."""

import shutil
import subprocess

import exported
import numpy as np
import pytest
from chains import CHAINS, HEALTHY, load, record

from faultgraph.engine.fits import due_slot

pytestmark = [
    exported.needs_gcc,
    pytest.mark.filterwarnings("ignore::faultgraph.FaultgraphWarning"),
]


def export(name, folder, **options):
    """The source file, the rows after any training, and the engine's result for them."""
    graph = load(name)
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
