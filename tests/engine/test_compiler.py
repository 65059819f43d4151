import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import faultgraph as fg
from faultgraph.engine.choice import structure_of
from faultgraph.engine.native import cache
from faultgraph.engine.native.loop import MOST_INLINED

SCRIPT = """
import sys, faultgraph as fg
graph = fg.load(dict(blocks=dict(total="previous(total) + sample"), outputs=dict(total="total")))
{}
"""
PRINT_TOTAL = SCRIPT.format("print(graph.run(samples=5, engine='compiled')['total'][-1])")


def start(script, folder, **variables):
    environment = os.environ | {"FAULTGRAPH_CACHE": str(folder)} | variables
    return subprocess.Popen(
        [sys.executable, "-c", script], env=environment, text=True, stdout=subprocess.PIPE
    )


def test_the_cache_survives_two_writers_and_damage(tmp_path):
    for process in [start(PRINT_TOTAL, tmp_path) for _ in range(2)]:
        assert process.communicate()[0] == "10.0\n"
    (file,) = tmp_path.iterdir()
    whole, node = file.read_bytes(), file.stat().st_ino
    assert start(PRINT_TOTAL, tmp_path).communicate()[0] == "10.0\n"
    assert file.stat().st_ino == node  # it was read, and not made again
    for damaged in (whole[:100] + bytes(512) + whole[612:], whole[:40]):
        file.write_bytes(damaged)
        assert start(PRINT_TOTAL, tmp_path).communicate()[0] == "10.0\n"
        assert file.read_bytes() == whole


def test_the_cache_drops_what_was_used_longest_ago_and_nothing_of_the_user_s(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path))
    monkeypatch.setattr(cache, "MOST_BYTES", 2500)
    used, idle, new = map(cache.name_for, "abc")
    for age, name in enumerate(("notes.txt", f"loop_{'0' * 32}.py", used, idle)):
        cache.write(name, bytes(1000))
        os.utime(tmp_path / name, (age, age))
    assert cache.read(used) == bytes(1000)
    cache.write(new, bytes(1000))
    assert {file.name for file in tmp_path.iterdir()} == {"notes.txt", used, new}


EDITED = """
import numba, faultgraph as fg, plant.consts

@numba.vectorize
def curve(x):
    return {} * x

class Amplifier(fg.Block):
    x, out = fg.Input(), fg.Output()
    def step(self):
        self.out = plant.consts.GAIN * self.x

class Calibrator(Amplifier):
    def step(self):
        self.out = curve(self.x)

blocks = dict(a=dict(type="amplifier", x=1), b=dict(type="calibrator", x=1))
result = fg.load(dict(blocks=blocks, outputs=dict(a="a", b="b"))).run(samples=1, engine="compiled")
print(*result["a"], *result["b"])
"""


def test_an_edit_to_anything_that_a_step_uses_is_seen(tmp_path):
    (tmp_path / "plant").mkdir()
    for gain, slope in ((2.0, 2.0), (5.0, 7.0)):
        (tmp_path / "plant" / "consts.py").write_text(f"GAIN = {gain}")
        (tmp_path / "main.py").write_text(EDITED.format(slope))
        script = f"import sys; sys.path.append({str(tmp_path)!r}); import main"
        told = start(script, tmp_path / "cache", PYTHONDONTWRITEBYTECODE="1").communicate()[0]
        assert told == f"{gain} {slope}\n"


def test_an_unwritable_cache_does_no_harm(tmp_path):
    (tmp_path / "file").touch()
    assert start(PRINT_TOTAL, tmp_path / "file" / "cache").communicate()[0] == "10.0\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_an_endless_run_and_keeps_the_stream(tmp_path):
    script = SCRIPT.format("""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
stream = graph.start(engine="compiled")
tell = lambda _: stream.samples > 1e7 and print(flush=True)
try:
    stream.run(samples=10**14, record=False, progress=tell)
except KeyboardInterrupt:
    print("stopped", stream["sample"] + 1 == stream.samples > 0)
""")
    process = start(script, tmp_path)
    process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=60)[0].endswith("stopped True\n")


def test_a_short_job_imports_no_compiler_and_the_library_needs_no_numba(tmp_path):
    script = SCRIPT.format("""
graph.run(samples=5); print('llvmlite' in sys.modules)
graph.run(samples=5, engine='compiled'); print('numba' in sys.modules)
""")
    assert start(script, tmp_path).communicate()[0] == "False\nFalse\n"


def test_only_a_new_size_or_variant_needs_a_new_loop():
    def fingerprint(**params):
        return structure_of(fg.load("rls_mswd", **params).flatten())

    assert fingerprint() == fingerprint(threshold=9, forgetting=0.9, rate=0.05, gain_only=True)
    assert fingerprint() != fingerprint(na=3)


def doubled(value):
    return 2 * value


def test_a_changed_helper_is_compiled_again(build, monkeypatch):
    class CallsHelper(fg.Block):
        x = fg.Input()
        out = fg.Output()

        def step(self):
            self.out = doubled(self.x)

    text = "inputs: [y]\nblocks: {a: {type: calls_helper, x: y}}\noutputs: {a: a}"
    assert build(text).run({"y": [1]}, engine="compiled")["a"] == [2]
    monkeypatch.setitem(globals(), "doubled", lambda value: 3 * value)
    assert build(text).run({"y": [1]}, engine="compiled")["a"] == [3]


def scaled(values, by=2.0):
    return values * by


def test_a_step_may_use_arrays_methods_and_keywords(build, engine):
    class Fancy(fg.Block):
        LIMIT = 100.0
        x = fg.Input("n")
        out = fg.Output("n")
        total = fg.Output()
        calls = fg.State(integer=True)

        def step(self):
            self.out += scaled(self.x) + scaled(self.x, by=1.0)
            self.calls += 1
            self.total = self.capped(np.dot(self.x, self.x) + self.calls)

        def capped(self, value):
            return min(value, self.LIMIT)

    graph = build(
        "inputs: {x: vector}\nblocks: {a: {type: fancy, x: x}}\noutputs: {a: a, b: a.total}"
    )
    result = graph.run({"x": [[1, 2], [10, 20]]}, engine=engine)
    assert result["a"].tolist() == [[3, 6], [33, 66]]
    assert result["b"].tolist() == [6, 100]


def test_a_block_that_cannot_be_compiled_still_runs(build):
    class Wordy(fg.Block):
        x = fg.Input()
        out = fg.Output()

        def step(self):
            self.out = self.x
            self.out = float(format(self.x, ".1f"))

    graph = build("inputs: [y]\nblocks: {a: {type: wordy, x: y}}\noutputs: {a: a}")
    place = (
        rf"test_compiler.py:{Wordy.step.__code__.co_firstlineno + 2}: numba cannot compile Wordy"
    )
    with pytest.raises(fg.FaultgraphError, match=place):
        graph.start(engine="compiled")
    with pytest.warns(fg.FaultgraphWarning, match=place):
        stream = graph.start()
    stream.push(y=1.26)
    assert (stream.engine, stream["a"]) == ("interpreted", 1.3)


def test_a_graph_too_large_to_inline_gives_the_same_numbers(build):
    graph = build(f"""
        inputs: [y]
        blocks:
          tests:
            type: cusum
            each: {{threshold: {list(range(1, MOST_INLINED))}}}
            x: y + 0.1 * previous(total)
            enable: y < 2
            reset: sample == 30
          pair: {{type: cusum, x: "[y, -y]", direction: up}}
          total: sum(tests.alarm)
        outputs: {{total: total, statistic: tests.statistic, pair: pair.statistic}}
    """)
    data = {"y": 1 + np.random.default_rng(0).standard_normal(60)}
    slow, fast = (graph.run(data, engine=engine) for engine in ("interpreted", "compiled"))
    assert slow["total"].any()
    first = np.maximum(data["y"][0] - 0.5, 0)
    assert slow["statistic"][0].tolist() == [first] * (MOST_INLINED - 1)
    for name in slow:
        np.testing.assert_array_equal(fast[name], slow[name])
