"""`plant_monitor` on plants whose faults are known. Few sizes are used, as each compiles anew."""

import re
import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

import faultgraph as fg

TRAINING, ONSET, SAMPLES = 1500, 3000, 3600
NOISE = 0.04
T = np.arange(SAMPLES)
LATE = T >= ONSET


@pytest.fixture(scope="module")
def monitor():
    return fg.load("plant_monitor", training=TRAINING)


def steps(seed, samples=SAMPLES):
    random = np.random.default_rng(seed)
    return np.repeat(random.uniform(-1, 1, samples), random.integers(30, 120, samples))[:samples]


def answer(u, seed=0, delay=1, noise=NOISE):
    """Two lags in a row, with a gain of 1."""
    y = lfilter([0.4], [1, -0.6], lfilter([0] * delay + [0.1], [1, -0.9], u))
    return y + noise * np.random.default_rng([seed, 1]).normal(size=len(u))


def regulate(set_point, bias=0.0, loss=0.0, seed=0):
    """The same plant under a PI controller, with a load."""
    random = np.random.default_rng(seed)
    noise = NOISE * random.normal(size=SAMPLES) + bias * LATE
    load = lfilter([0.013], [1, -0.9], random.normal(size=SAMPLES))
    u, y, lag, level, integral = np.full(SAMPLES, 2.0), np.zeros(SAMPLES), 2.0, 2.0, 0.0
    for t in T:
        lag += 0.1 * (u[t - 1] * (1 - loss * LATE[t]) - lag)
        level += 0.4 * (lag + load[t] - level)
        y[t] = level + noise[t]
        integral += (error := 2 + set_point[t] - y[t]) / 10
        u[t] = 2 + 0.8 * (error + integral)
    return u, y


def run(monitor, u, y, **more):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fg.FaultgraphWarning)
        return monitor.run({"u": u, "y": y, **more}, engine="compiled")


def told(monitor, u, y):
    with pytest.warns(fg.FaultgraphWarning) as caught:
        result = monitor.run({"u": u, "y": y}, engine="compiled")
    return result, " ".join(str(each.message) for each in caught)


def claim(result):
    """The last word on the one fault."""
    assert [alarm.name for alarm in result.alarms] in (["fault"], ["fault", "diagnosis"])
    assert result.alarms[0].sample >= ONSET
    return result.alarms[-1].kind, result.alarms[-1].labels


def with_holes(x, where, value=np.nan):
    return np.where(where, value, x)


U = steps(1)
WIDER = U * np.where(T < TRAINING, 1, 2.5)
FASTER = np.where(T < 2000, U, np.random.default_rng(2).choice([-1.0, 1.0], SAMPLES))
CHANCE = np.random.default_rng(3).random(SAMPLES)
HEALTHY = {
    "wider steps": (WIDER, answer(WIDER)),
    "wider steps on a bent valve": (WIDER, answer(WIDER + 0.15 * WIDER**2)),
    "wider steps and a long dead time": (WIDER, answer(WIDER + 0.03 * WIDER**3, delay=60)),
    "other habits": (FASTER, answer(FASTER)),
    "a coarse sensor at rest": (
        rest := np.where(T < 2000, U, 0.42),
        answer(rest, noise=0.01).round(1),
    ),
    "no noise, and then rest": (rest, answer(rest, noise=0)),
    "spikes": (U, answer(U) + 3.0 * (T % 401 == 0) - 9.0 * (T % 977 < 3)),
    "overload codes": (U, with_holes(answer(U), T % 700 == 99, 9.9e37)),
    "overload codes in the input": (with_holes(U, T % 700 == 99, 9.9e37), answer(U)),
    "dropouts after training": (U, with_holes(answer(U, noise=0.005), (CHANCE < 0.2) & LATE)),
    "dropouts of the input": (with_holes(FASTER, (CHANCE < 0.05) & LATE), answer(FASTER)),
    "a long hole": (with_holes(U, T // 300 == 7), with_holes(answer(U), T // 300 == 7)),
    "a slow sensor": (U, with_holes(answer(U), T % 10 > 0)),
    "a large offset": (U + 1e6, 1e-3 * answer(U) + 1e5),
    "a closed loop": regulate(U),
    "a new set point": regulate(np.where(T < 2500, 0.0, 1.0)),
    "an input that first moves later": (later := U * LATE, answer(later)),
}


@pytest.mark.parametrize("case", HEALTHY)
def test_a_healthy_plant_raises_nothing(monitor, case):
    assert run(monitor, *HEALTHY[case]).alarms == []


def test_a_million_healthy_rows_raise_nothing(monitor):
    u = steps(4, 1_000_000)
    assert run(monitor, u, answer(u)).alarms == []


Y = answer(U)
FAULTS = {
    "bias": (U, Y + 0.3 * LATE, "sensor"),
    "more noise": (U, answer(U, noise=NOISE * (1 + 2 * LATE)), "sensor"),
    "frozen": (U, np.where(LATE, Y[ONSET], Y), "sensor"),
    "frozen and coarse": (U, np.where(LATE, Y[ONSET], answer(U, noise=0.01)).round(1), "sensor"),
    "a slow sensor's bias": (U, with_holes(Y + 0.4 * LATE, T % 10 > 0), "sensor"),
    "bias after an overload in training": (U, with_holes(Y + 0.3 * LATE, T == 99, 1e38), "sensor"),
    "bias behind a long dead time": (U, answer(U, delay=90) + 0.3 * LATE, "sensor"),
    "a step in a level that integrates": (
        inflow := np.gradient(answer(U, noise=0)),
        inflow.cumsum() + 0.2 * LATE + 0.004 * np.random.default_rng(5).normal(size=SAMPLES),
        "sensor",
    ),
    "a weak actuator": (U + 2, answer((U + 2) * (1 - 0.2 * LATE) - 2), "actuator"),
    "bias in a closed loop": (*regulate(U, bias=0.3), "sensor"),
}


@pytest.mark.parametrize("case", FAULTS)
def test_a_fault_is_one_alarm_that_names_its_channel(monitor, case):
    u, y, kind = FAULTS[case]
    result = run(monitor, u, y)
    assert claim(result) == (kind, ("u[0]",) if kind == "actuator" else ("y[0]",))
    assert result.alarms[-1].onset == pytest.approx(ONSET, abs=25)


@pytest.mark.parametrize("fault", [{"bias": 0.3}, {"loss": 0.15}])
def test_a_fault_is_found_in_a_loop_that_never_moved(monitor, fault):
    assert ONSET <= run(monitor, *regulate(0 * T, **fault)).alarms[0].sample < ONSET + 100


def test_a_load_that_looks_like_a_weak_actuator_is_no_claim_on_the_sensor(monitor):
    result = run(monitor, U, answer(U + 0.4 * LATE))
    assert claim(result)[0] != "sensor"


@pytest.mark.parametrize(
    ("fault", "kind", "label"),
    [({}, "sensor", "pressure"), ({"bias": 0, "sticking": 0.1}, "actuator", "valve")],
)
def test_a_channel_among_five_is_named_by_its_column(monitor, fault, kind, label):
    columns = {"u": "valve,speed", "y": "flow,pressure,current"}
    for seed in range(3):
        log = dict(fg.load("pump_rig", **fault).run(seed=seed))
        result = monitor.run(log, columns=columns, engine="compiled")
        assert claim(result) == (kind, (label,))
    error = (result["predicted"] - log["y"])[TRAINING:ONSET].std(axis=0)
    assert np.all(error < 0.2 * log["y"].std(axis=0))
    np.testing.assert_allclose(result["residual"], log["y"] - result["predicted"])
    assert "flow 8" in result.notes[0]


def test_a_slower_plant_blames_no_single_channel(monitor):
    result = monitor.run(fg.load("pump_rig", bias=0, fouling=2).run(), engine="compiled")
    assert claim(result)[0] == "process"


@pytest.mark.parametrize("threshold", [1.0, 0.62])
def test_a_fault_that_ends_makes_room_for_the_next(monitor, threshold):
    monitor = monitor.with_params(threshold=threshold)
    u = steps(6, 6000)
    faulty = np.isin(np.arange(6000) // 500, [5, 10])
    result = run(monitor, u, answer(u) + 0.4 * faulty)
    assert [alarm.sample // 100 for alarm in result.alarms if alarm.name == "fault"] == [25, 50]
    assert result["fault"][[2400, 2900, 4000, 5200]].tolist() == [0, 1, 0, 1]


def test_training_again_accepts_a_repair_and_finds_the_next_fault(monitor):
    u, t = steps(7, 6000), np.arange(6000)
    y = answer(u) * np.where(t < 2000, 1, 1.5) + 0.5 * (t >= 5000)
    assert run(monitor, u, y).alarms[0].sample < 2300
    [alarm] = run(monitor, u, y, retrain=t == 2000).alarms
    assert (alarm.onset, alarm.kind) == (5000, "sensor")


def test_a_saved_state_watches_later_rows_as_one_run_does(monitor, tmp_path):
    y = Y + 0.3 * LATE
    whole, stream = run(monitor, U, y), monitor.start(engine="compiled")
    stream.run({"u": U[:TRAINING], "y": y[:TRAINING]})
    stream.save(tmp_path / "a.state")
    stream = monitor.resume(tmp_path / "a.state", engine="compiled")
    rest = stream.run({"u": U[TRAINING:], "y": y[TRAINING:]})
    assert rest.alarms == whole.alarms != []
    assert np.array_equal(rest["predicted"], whole["predicted"][TRAINING:])


def test_a_jump_in_the_stamps_is_not_a_jump_in_the_plant(monitor):
    u = np.where(T < 2000, U, 0.8 * np.sign(-U[1999]))
    y = np.where(T < 2000, Y, u + Y - answer(U, noise=0))
    assert run(monitor, u, y).alarms
    result = run(monitor, u, y, time=T + 1e5 * (T >= 2000))
    assert result.alarms == []
    assert np.isnan(result["predicted"][2000:2030]).all()
    assert np.isfinite(result["predicted"][2300:]).all()


@pytest.mark.parametrize("kind", ["stamps", "input", "all"])
def test_holes_in_training_cost_no_sensitivity(monitor, kind):
    """The input moves within each hole, and the last hole ends with the training."""
    is_hole = (abs(T - 400) < 40) | (abs(T - 900) < 20) | (abs(T - 1480) < 20)
    u = np.where(T < 1480, U, -U) + (T >= 400) - (T >= 900)
    y = answer(u) + 4 * NOISE * LATE
    whole = run(monitor, u, y).alarms[0].sample
    if kind == "stamps":
        holed = run(monitor, u[~is_hole], y[~is_hole], time=1.0 * T[~is_hole]).alarms[0].time
    else:
        y = with_holes(y, is_hole & (kind == "all"))
        holed = run(monitor, with_holes(u, is_hole), y).alarms[0].sample
    assert ONSET <= holed <= whole + 5 < ONSET + 40


def test_what_it_cannot_tell_is_said(monitor):
    unrelated = np.random.default_rng(8).normal(size=SAMPLES)
    assert "y[0] cannot be predicted from the inputs" in told(monitor, U, unrelated)[1]
    _, text = told(monitor, *HEALTHY["an input that first moves later"])
    assert "u[0] never moved in training" in text
    assert "far from those of training" in text
    assert "y[0] has too few readings" in told(monitor, U, with_holes(Y, T < TRAINING))[1]
    assert "y[0] never moved" in told(monitor, U, 0 * Y + 7)[1]
    assert "ended after 900 of 1,500 training rows" in told(monitor, U[:900], Y[:900])[1]


def test_too_few_rows_are_warned_of_and_both_engines_agree():
    graph = fg.load("plant_monitor", training=60)
    data = {"u": FASTER[2000:2140], "y": answer(FASTER[2000:2140]) + 3.0 * (T[:140] >= 120)}
    with pytest.warns(fg.FaultgraphWarning, match="60 training rows are too few"):
        slow, fast = [graph.run(data, engine=engine) for engine in ("interpreted", "compiled")]
    assert slow.alarms == fast.alarms != []
    np.testing.assert_allclose(slow["statistic"], fast["statistic"], rtol=1e-7)


def test_an_engine_failure_is_found_from_the_command_line(cli, shared):
    flight = shared / "data" / "plants" / "alfa_engine_2018-07-30-16-39-00_1.csv"
    outputs = "y=roll,pitch,airspeed_error,climb,yaw_rate,side_acceleration"
    columns = ["--input", "u=roll_command,pitch_command", "--input", outputs]
    done = cli("run", "plant_monitor", flight, *columns, "--set=training=600", "--engine=compiled")
    found = re.match(r"fault at sample (\d+): unknown, one of .*airspeed_error", done.out)
    assert 1159 <= int(found[1]) < 1359
    assert "0 missing, 1 alarm" in done.out


def test_the_margins_and_spans_stay_those_that_the_manual_scores(monitor):
    """The peaks on one healthy record. If they move, measure docs/accuracy.md again."""
    tests = ["departure", "offset", "noise", "jump"]
    paths = [f"{test}.statistic" for test in tests] + ["scores.gain", "scores.delay", "doubt.doubt"]
    log = fg.load("pump_rig", faults=False).run()
    result = monitor.run(log, engine="compiled", record=paths)
    peaks = [result[path].max() for path in paths]
    assert peaks == pytest.approx([0.354, 0.232, 0.651, 0.168, 0.327, 0.35, 1.968], rel=0.01)
