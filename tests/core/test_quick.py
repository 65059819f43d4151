import exported
import numpy as np
import pytest

import faultgraph as fg
from faultgraph.core.block import quick_exp, quick_log

RANDOM = np.random.default_rng(0)
POWERS = np.concatenate([RANDOM.uniform(-690, 690, 2000), RANDOM.normal(0, 1, 2000), [0.0, 1e-9]])


def test_they_agree_with_libm():
    values = np.exp(POWERS)
    np.testing.assert_allclose([*map(quick_exp, POWERS)], values, rtol=2e-13)
    np.testing.assert_allclose([*map(quick_log, values)], np.log(values), rtol=1e-13)


def test_their_ends():
    assert (quick_exp(-np.inf), quick_exp(-701), quick_exp(np.inf)) == (0, 0, quick_exp(700))
    assert quick_log(0) == quick_log(-1) == pytest.approx(np.log(1e-300))
    assert quick_log(np.inf) == pytest.approx(np.log(1e300))
    assert np.isnan([quick_exp(np.nan), quick_log(np.nan)]).all()


@exported.needs_gcc
@pytest.mark.filterwarnings("ignore::faultgraph.FaultgraphWarning")
def test_every_engine_gives_the_same_bits(own_blocks, build, tmp_path):
    class Quick(fg.Block):
        x = fg.Input()
        out = fg.Output(3)

        def step(self):
            self.out[0], self.out[1] = quick_exp(self.x), quick_log(self.x)
            self.out[2] = quick_log(self.out[0])

    graph = build("inputs: [x]\nblocks: {it: {type: quick, x: x}}\noutputs: {out: it}")
    data = {"x": np.concatenate([POWERS[::10], [np.nan, 1e308, -1e308, 5e-324, 700, -700]])}
    wanted, found = (graph.run(data, engine=engine) for engine in ("interpreted", "compiled"))
    np.testing.assert_array_equal(found["out"], wanted["out"])
    graph.export(tmp_path / "quick.c", main=True)
    exported.check_same(exported.build(tmp_path / "quick.c", *exported.SANITIZED), data, wanted)
