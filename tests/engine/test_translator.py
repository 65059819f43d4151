"""Python's meaning holds in both printers. The interpreter gives the right values."""

import itertools
import linecache
import math
import warnings

import exported
import numpy as np
import pytest

import faultgraph as fg
from faultgraph.core.block.loading import load_file
from faultgraph.engine.translate.arithmetic import OutsideSubset
from faultgraph.engine.translate.routines import instance_of, translate

pytestmark = pytest.mark.usefixtures("own_blocks")

GRAPH = "inputs: [a, b]\nblocks: {it: {type: tried, a: a, b: b}}\noutputs: {out: it}"
NUMBERS = [-7.5, -3.0, -1.0, -0.0, 0.1, 1.0, 2.5, 6.0, np.nan]
PAIRS = dict(zip("ab", np.array([*itertools.product(NUMBERS, NUMBERS)]).T, strict=True))
WEIGHTS, STEPS = np.array([[0.5, 1.5], [2.5, 3.5]]), (3, -2, 5)


class Tryout(fg.Block, register=False):
    a = fg.Input()
    b = fg.Input()
    way = fg.Setting(choices=("this", "that"), default="that")
    out = fg.Output(30)
    cells = fg.State(3, 4)
    count = fg.State(integer=True)

    def step(self):
        self.count += 1


def check_agrees(build, tmp_path):
    graph = build(GRAPH)
    translate(instance_of(graph.flatten().nodes[0]))
    with warnings.catch_warnings(action="ignore"):  # that NaN is made
        wanted, found = (graph.run(PAIRS, engine=engine) for engine in ("interpreted", "compiled"))
    np.testing.assert_allclose(found["out"], wanted["out"], rtol=1e-14)
    graph.export(tmp_path / "tried.c", main=True)
    exported.check_same(exported.build(tmp_path / "tried.c", *exported.SANITIZED), PAIRS, wanted)


@exported.needs_gcc
def test_arithmetic(build, tmp_path):
    class Tried(Tryout):
        def step(self):
            a, b, out = self.a, self.b, self.out
            out[0], out[1], out[2], out[3] = a // b, a % b, a / b, a**b
            out[4], out[5], out[6] = min(a, b), max(a, b, 0), np.maximum(a, b)
            out[7], out[8], out[9] = np.sign(a), np.clip(a, -1, b), np.logaddexp(a, b)
            out[10], out[11], out[12] = a or b, a and b, -2 < a <= b != 1
            out[13], out[14], out[15] = not a, a - (b - a) / (a * b), -((-a) ** 2)
            out[16], out[17] = np.arctan2(a, b) + 2.0**a, np.isnan(a) & np.isfinite(b)
            if math.isnan(a + b):
                return
            i, j = int(a), round(b)
            out[18], out[19], out[20] = math.floor(a), i / 2, abs(i) << 33
            if j:
                out[21], out[22], out[23] = i // j, i % j, i % 4 + i // 4
            out[24], out[25], out[26] = i ** abs(j), (i & j) ^ (i | 3), i in (1, -3)
            out[27] = STEPS[i % 3] * WEIGHTS[j % 2, -1] + (self.way == "that")

    check_agrees(build, tmp_path)


def shifted(target, source):
    target[:] = source


def ends(values, scale=2):
    return values[0] * scale, values[-1], len(values)


@exported.needs_gcc
def test_arrays_and_the_order_of_effects(build, tmp_path):
    class Tried(Tryout):
        def step(self):
            super().step()
            cells, out, k = self.cells, self.out, self.count % 7 - 3
            cells[0, 1:] = cells[0, :-1]
            cells[0, 0] = self.count
            shifted(cells[1, :3], cells[1, 1:])
            shifted(cells[1:], cells[:2])
            cells[k % 3][k], cells[0, 0] = cells[0, 0], cells[k % 3][k]
            out[:4] = cells[2]
            out[4], out[5], out[6] = ends(cells[:, 2])
            out[7], out[8], out[9] = ends(cells[1, k:], scale=k)
            out[10] = self.count + self.bump() * self.count
            out[11] = k > 0 and self.bump() > 20
            out[12] += self.bump() if k < 0 else np.dot(cells.T[1], cells[0, 1:])
            first, second = 1, 0
            while self.bump() % 3:
                first, second = second + 0.5, first
            for place, value in enumerate(cells[0]):
                if value == 0:
                    continue
                if place == 2:
                    break
                first += value
            for last in range(k, -5, -2):
                second += last
            for only in range(1):
                second += only + 1
            out[13], out[14], out[15], out[16] = first, second, place, last

        def bump(self):
            self.count += 1
            return self.count

    check_agrees(build, tmp_path)


SLIP = """\
import numpy as np
import faultgraph as fg

def put(cells, k):
    {}

class Tried(fg.Block):
    a, b, out = fg.Input(), fg.Input(), fg.Output(3)
    def step(self):
        self.out[0] += 1
        put(self.out, int(self.a))
"""


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("cells[k] = cells[0]", "IndexError"),
        ("cells[1] = cells[-1 - k]", "IndexError"),
        ("cells[1] = cells[k:][0]", "IndexError"),
        ("cells[1] = 1 // (k - 3)", "ZeroDivisionError"),
        ("assert k < 3", "AssertionError"),
        ("cells[k] = np.cumsum(cells)[0]", "IndexError"),  # for numba
    ],
)
def test_a_slip_in_compiled_code_is_told_with_its_block_and_line(build, tmp_path, line, error):
    (tmp_path / "mine.py").write_text(SLIP.format(line))
    load_file(tmp_path / "mine.py")
    stream = build(GRAPH).start(engine="compiled")
    with pytest.raises(fg.BlockError, match=rf"mine.py:5: it \(tried\) .* sample 3: {error}"):
        stream.run({"a": np.arange(9), "b": np.zeros(9)})
    assert stream["out"][0] == 4


@exported.needs_gcc
def test_exported_c_stops_at_such_a_slip(build, tmp_path):
    (tmp_path / "mine.py").write_text(SLIP.format("cells[k] = 1"))
    load_file(tmp_path / "mine.py")
    build(GRAPH).export(tmp_path / "tried.c", main=True)
    done = exported.feed(exported.build(tmp_path / "tried.c"), "2,0\n3,0\n")
    assert (done.returncode, done.stderr) == (1, "At row 2 a block has failed.\n")


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("cells[0] = np.sum(cells)", "this call of `np.sum`"),
        ("cells[:] = 2 * cells", "an array where a number must be"),
        ("cells[k / 2] = 0", "an index that is a float"),
        ("put(cells, k)", "`put`, which calls itself"),
        ("cells[0] = [1, 2][k]", r"`\[1, 2\]`"),
    ],
)
def test_what_is_outside_the_subset_is_named_with_its_line(build, tmp_path, line, told):
    (tmp_path / "mine.py").write_text(SLIP.format(line))
    load_file(tmp_path / "mine.py")
    with pytest.raises(fg.UsageError, match=rf"it \(tried\) .*\n.*mine.py:5: .* {told}"):
        build(GRAPH).export(tmp_path / "tried.c")


def test_a_file_that_was_edited_after_it_was_loaded_is_not_believed(build, tmp_path):
    (tmp_path / "mine.py").write_text(SLIP.format("cells[1] = 1"))
    load_file(tmp_path / "mine.py")
    (tmp_path / "mine.py").write_text(SLIP.format("cells[1] = 22"))
    linecache.checkcache()
    with pytest.raises(OutsideSubset, match="edited after it was loaded"):
        translate(instance_of(build(GRAPH).flatten().nodes[0]))
