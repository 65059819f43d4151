import numpy as np
import pytest

import faultgraph as fg

SIGNATURES = {"leak": [1, 1, 0], "clog": [0, 1, 1], "pump": [1, 0, "any"]}


def alarms(x, engine="interpreted", **keys):
    block = {"type": "isolate", "x": "x", "signatures": SIGNATURES, "wait": 5, **keys}
    told = {"kind": "which.kind", "onset": "which.onset"}
    both = {"fault": {"when": "which.alarm", **told}, "again": {"when": "which.revised", **told}}
    graph = fg.load({"inputs": {"x": "vector"}, "blocks": {"which": block}, "alarms": both})
    return [(a.name, a.sample, a.kind, a.onset) for a in graph.run({"x": x}, engine=engine).alarms]


def rising(*starts):
    return (np.arange(60)[:, None] >= starts).astype(float)


def test_it_waits_for_a_slow_residual(engine):
    assert alarms(rising(10, 15, 99), engine) == [("fault", 15, "leak", 10)]
    assert alarms(rising(10, 16, 99), engine) == [
        ("fault", 15, "pump", 10),
        ("again", 21, "leak", 10),
    ]
    assert alarms(rising(10, 10, 12), engine) == [("fault", 15, "unknown", 10)]
    assert alarms(rising(10, 99, 12), engine) == [("fault", 15, "pump", 10)]


def test_with_no_wait_it_decides_at_once():
    assert alarms(rising(99, 7, 7), wait=0) == [("fault", 7, "clog", 7)]


def test_pulses_count_and_a_quiet_spell_ends_the_episode():
    x = np.zeros((60, 3))
    x[[10, 16, 22], 0] = x[[12, 40], 1] = x[43, 2] = 1
    found = alarms(x, onsets="sample - [1, 4, 9]")
    assert found == [("fault", 15, "leak", 8), ("fault", 45, "clog", 34)]


def test_signs_count_only_if_a_row_has_one():
    x = rising(10, 10, 99) * [1, -3, 1]
    assert alarms(x)[0][2] == "leak"
    assert alarms(x, signatures={"high": [1, 1, 0], "low": [1, -1, 0]})[0][2] == "low"


def test_a_missing_residual_is_not_taken_for_a_quiet_one():
    assert alarms(rising(10, 99, 99) * [1, np.nan, 1])[0][2] == "unknown"
    assert alarms(rising(99, 10, 10) * [np.nan, 1, 1])[0][2] == "clog"
    x = rising(10, 10, 99)
    x[20:40] = np.nan
    assert len(alarms(x)) == 1


@pytest.mark.parametrize(
    ("signatures", "told"),
    [
        ({"a": [1, 0, 1], "b": [1, "any", 1]}, "'a' and 'b' cannot be told apart"),
        ({"a": [0, 0, 0]}, "no residual responds to 'a'"),
        ({"a": [1, 0]}, "a row has 2 entries, but x has 3"),
        ({"a": [1, 0], "b": [0, 1, 1]}, "'a' has 2 entries"),
        ({"a": [2, 0, [0]]}, "list of 1, 0, -1 or any"),
        ({"unknown": [1, 0, 0]}, "Choose another name"),
        ([[1, 0, 0]], "a row for each fault"),
        (None, "a row for each fault"),
    ],
)
def test_a_wrong_table_is_refused(signatures, told):
    with pytest.raises(fg.GraphError, match=f"which.signatures: .*{told}"):
        alarms(rising(1, 1, 1), signatures=signatures)
