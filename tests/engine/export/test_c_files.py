import re
import subprocess

import exported
import numpy as np
import pytest

import faultgraph as fg

pytestmark = exported.needs_gcc

TUNED = """
inputs: {x: vector}
params: {limit: 2, lowest: 1, gains: [1, 2], lags: 1}
blocks:
  late: {type: delay, x: x, samples: lags}
  test: {type: cusum, x: x * gains, threshold: limit, drift: 0}
outputs: {late: late, low: x < -lowest}
alarms:
  high: {when: test.alarm, onset: test.onset, size: x, kind: {'a "rise"': x > 0, fall: x < 0}}
"""
HOST = r"""
#include <stdio.h>
#include "tuned.c"
int main(void)
{
    tuned_state state;
    tuned_inputs inputs = {{0.25, 0.75}};
    tuned_outputs outputs;
    tuned_init(&state);
    state.params.limit = 5;
    state.params.gains[1] = 3;
    do tuned_step(&state, &inputs, &outputs); while (!outputs.alarms.high.raised);
    printf("%d %d %d %d %g %g %s", sizeof state == TUNED_STATE_BYTES, (int)state.sample,
           outputs.alarms.high.branches[0], outputs.alarms.high.branches[1],
           outputs.alarms.high.onset, outputs.alarms.high.size, outputs.alarms.high.kind);
    return 0;
}
"""


@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_host_sets_params_and_reads_an_alarm(build, tmp_path, precision):
    build(TUNED).export(tmp_path / "tuned.c", inputs={"x": 2}, precision=precision)
    (tmp_path / "host.c").write_text(HOST)
    told = exported.feed(exported.build(tmp_path / "host.c", "-O2"), "").stdout
    alarm = build(TUNED, limit=5, gains=[1, 3]).run({"x": [[0.25, 0.75]] * 9}).alarms[0]
    assert (alarm.sample, alarm.branches) == (2, (1,))
    assert told == f"1 2 0 1 {alarm.onset} {alarm.size} {alarm.kind}"
    assert "Fixed by the export: lowest = 1, lags = 1." in (tmp_path / "tuned.h").read_text()


def test_it_has_no_globals_and_needs_only_libm(tmp_path):
    fg.load("rls_cusum").export(tmp_path / "monitor.c")
    listed = subprocess.check_output(
        ["nm", exported.build(tmp_path / "monitor.c", "-c")], text=True
    )
    symbols = [line.split()[-2:] for line in listed.splitlines()]
    assert {name for kind, name in symbols if kind not in "tr"} == {
        "monitor_init",
        "monitor_step",
        "rint",
        "sqrt",
    }


def test_a_user_s_words_stay_inert(tmp_path):
    hostile = '*/ #error "no" \\\n ??/ /* %n %s é'
    graph = fg.load(
        {
            "description": hostile,
            "inputs": ["int", "NAN", "größe", "grosse", "EOF"],
            "params": {"double": {"default": 1.5, "doc": hostile}},
            "blocks": {"state": "int + NAN", "static": "größe * double", "sqrtf": "grosse - EOF"},
            "outputs": {"alarms": "state", "errno": "static + sqrtf"},
            "alarms": {"switch": {"when": "state > 2", "kind": {hostile: "state > 0"}}},
        }
    )
    data = {name: np.arange(4.0) + place for place, name in enumerate(graph.inputs)}
    graph.export(tmp_path / "my-unit.v2.c", main=True)
    exported.check_same(exported.build(tmp_path / "my-unit.v2.c"), data, graph.run(data))


def test_the_program_takes_empty_cells_and_refuses_bad_rows(build, tmp_path):
    build("inputs: [a, b]\nalarms: {gap: isnan(b)}").export(tmp_path / "m.c", main=True)
    program = exported.build(tmp_path / "m.c")
    assert exported.feed(program, "1, 2\r\n1,\r\n3,4\n5,nan").stdout == "gap 1\ngap 3\n"
    for row in ("1", "1,2,3", "1,two", "a,b", "1," + "9" * 99):
        done = exported.feed(program, f"1,2\n{row}\n")
        assert (done.returncode, done.stderr[:25]) == (2, "Row 2 does not hold 2 num")


@pytest.mark.filterwarnings("ignore::faultgraph.FaultgraphWarning")
def test_a_chain_that_trains_needs_a_trained_state(cli, tmp_path):
    command = ["export", "pca_monitor", "-o", tmp_path / "m.c", "--set", "training=50"]
    assert "--input x=3" in cli(*command).err
    assert re.search(
        r"\(robust_moments\) is fitted in Python.* --state", cli(*command, "--input", "x=3").err
    )
    stream = fg.load("pca_monitor", training=50).start(engine="interpreted")
    for status, told in ((2, "(robust_moments) has not been fitted in this state"), (0, "m.h.")):
        stream.run({"x": np.random.default_rng(status).standard_normal((40, 3))})
        stream.save(tmp_path / "state")
        finished = cli(*command, "--state", tmp_path / "state")
        assert finished.status == status and told in finished.err + finished.out


def test_rows_for_a_fit_take_no_room_and_a_new_fit_is_asked_for(build, tmp_path, own_blocks):
    class Centre(fg.Block):
        x = fg.Input()
        out = fg.Output()
        rows = fg.State(1000, for_fit=True)
        count = fg.State(integer=True)
        mean = fg.State()
        due = fg.Due()

        def step(self):
            self.out = self.x - self.mean
            self.rows[self.count % len(self.rows)] = self.x
            self.count += 1
            self.due = self.count == 2

        def fit(self):
            self.mean = self.rows[:2].mean()

    graph = build("inputs: [y]\nblocks: {a: {type: centre, x: y, reset: y < 0}}\noutputs: {a: a}")
    stream = graph.start(engine="interpreted")
    stream.run({"y": [1, 3]})
    stream.save(tmp_path / "state")
    graph.export(tmp_path / "m.c", state=tmp_path / "state", main=True)
    assert int(re.search(r"M_STATE_BYTES (\d+)", (tmp_path / "m.h").read_text())[1]) < 100
    done = exported.feed(exported.build(tmp_path / "m.c"), "7\n-1\n1\n1\n", "-o")
    assert (done.stdout, done.stderr) == ("= 5\n= -1\n", "At row 3 a block needs a new fit.\n")


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("dc_motor -o m.c", "draws random numbers"),
        ("rls_cusum -o m.cpp", "must end in one of .c, .fmu"),
        ("rls_cusum -o 1st.c", "must start with a letter"),
        ("rls_cusum -o m.c --input yy=2", "Did you mean 'y'?"),
        ("rls_cusum -o m.c --input y=flow", "PORT=WIDTH"),
        ("rls_cusum -o m.c --precision half", "double, single"),
        ("rls_cusum -o m.fmu --main", "--main is for C"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(cli, tmp_path, monkeypatch, arguments, told):
    monkeypatch.chdir(tmp_path)
    finished = cli("export", *arguments.split())
    assert finished.status == 2 and told in finished.err
    assert not list(tmp_path.iterdir())
