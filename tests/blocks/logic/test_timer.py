import numpy as np

TIMER = """
inputs: [on]
blocks: {running: {type: timer, when: on}}
outputs: {times: "[running, running.last, running.total]"}
alarms: {long: running >= 30 s}
"""


def test_a_timer_goes_by_the_stamps(build):
    data = {"time": [0, 1, 3, 4, 9, 10, 12], "on": [0, 1, 1, np.nan, 0, 1, 1]}
    elapsed, last, total = build(TIMER).run(data)["times"].T.tolist()
    assert elapsed == [0, 0, 2, 3, 0, 0, 2]
    assert last == [0, 0, 0, 0, 8, 8, 8]
    assert total == [0, 0, 2, 3, 8, 8, 10]


def test_it_is_compared_with_a_duration_exactly(build):
    graph = build(TIMER, sampling_time="100 ms")
    starts = [graph.run({"on": np.arange(340) >= k}).alarms[0].sample - k for k in range(0, 30, 3)]
    assert set(starts) == {300}
