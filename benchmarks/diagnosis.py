"""The figures of docs/gallery/three-tanks.md and docs/gallery/battery.md.

python benchmarks/diagnosis.py speed      the three-tank filter against filterpy's
python benchmarks/diagnosis.py scores     500 runs of each system, with the model 2% and 5% off
"""

import sys
import time

import numpy as np

import faultgraph as fg

RUNS, SEED = 500, 1
"""The chains were tuned on other seeds."""
SYSTEMS = {"three_tanks": "three_tank_monitor", "battery_cell": "battery_monitor"}

AREA, PIPES = 154.0, np.array([11.0, 11.0, 15.0])
HEADS = np.array([[1.0, -1, 0], [0, 1, -1], [0, 0, 1]])
PUMPS = np.array([[1.0, 0], [0, 0], [0, 1]])
START, PROCESS_NOISE = np.array([40.0, 30, 20, 0, 0, 0]), np.repeat([1e-6, 5e-3], 3)


def scores():
    for scenario, chain in SYSTEMS.items():
        sweep = {"mismatch": [0.02, 0.05]}
        print(fg.evaluate(chain, scenario, runs=RUNS, seed=SEED, sweep=sweep, jobs=1), "\n")
        # The table counts the training among the healthy samples, though no alarm can come then.
        sound = fg.load(scenario, faults=False)
        for seed in range(4):
            alarms = fg.load(chain).run(dict(sound.run(samples=250_000, seed=seed).signals)).alarms
            print(f"{len(alarms)} alarms in a sound run of 250,000 samples")


def ours(n):
    """The filter of the levels alone if n is 3, and of the losses too if it is 6."""
    block = {"type": "extended_kalman_filter", "model": "three_tank_model", "u": "u", "y": "y"}
    block |= {"process_noise": PROCESS_NOISE[:n], "measurement_noise": 0.01}
    block |= {"initial_covariance": 100, "estimate": ["loss"] * (n > 3)}
    inputs, outputs = {"u": "vector", "y": "vector"}, {"theta": "filter.theta"}
    graph = fg.load({"inputs": inputs, "blocks": {"filter": block}, "outputs": outputs})
    return lambda data: graph.run(data, engine="compiled")["theta"]


def rates(x, u):
    head, change = HEADS @ x[:3], np.zeros(len(x))
    change[:3] = PUMPS @ u - HEADS.T @ (PIPES * np.sign(head) * np.sqrt(abs(head)))
    if len(x) > 3:
        change[:3] -= x[3:]
    return change / AREA


def slopes(x):
    matrix = np.zeros((len(x), len(x)))
    matrix[:3, :3] = -HEADS.T * (0.5 * PIPES / np.sqrt(abs(HEADS @ x[:3]))) @ HEADS
    if len(x) > 3:
        matrix[:3, 3:] = -np.eye(3)
    return matrix / AREA


def euler(x, u, identity):
    return x + rates(x, u), identity + slopes(x)


def runge_kutta(x, u, identity):
    first = rates(x, u)
    second = rates(x + first / 2, u)
    third = rates(x + second / 2, u)
    moved = x + (first + 2 * (second + third) + rates(x + third, u)) / 6
    middle = slopes(x + second / 2)
    return moved, identity + middle + middle @ middle / 2


def theirs(n, method):
    from filterpy.kalman import ExtendedKalmanFilter

    def run(data):
        peer, identity, observation = ExtendedKalmanFilter(n, 3), np.eye(n), np.eye(3, n)
        peer.x, peer.P = START[:n], 100 * identity
        peer.Q, peer.R = np.diag(PROCESS_NOISE[:n]), 0.01 * np.eye(3)
        peer.predict_x = lambda u: None  # `method` moves the state
        estimates = []
        for u, y in zip(data["u"], data["y"], strict=True):
            peer.update(y, lambda x: observation, lambda x: x[:3])
            estimates.append(peer.x)
            peer.x, peer.F = method(peer.x, u, identity)
            peer.predict()
        return np.array(estimates)

    return run


def timed(run, data):
    """The best of three, in microseconds of CPU a sample; and the estimates."""
    seconds = []
    for _ in range(3):
        start, estimates = time.process_time(), run(data)
        seconds.append(time.process_time() - start)
    return 1e6 * min(seconds) / len(estimates), estimates


def speed():
    record = fg.load("three_tanks", faults=False).run(samples=100_000)
    long, short = ({port: record[port][:length] for port in "uy"} for length in (None, 3000))
    for n in (3, 6):
        own, estimates = timed(ours(n), long)
        print(f"{n} states: faultgraph takes {own:.2f} µs a sample")
        for method in (runge_kutta, euler):
            peer, others = timed(theirs(n, method), short)
            gap = abs(estimates[100:3000] - others[100:]).max()
            print(f"  filterpy, {method.__name__}: {peer / own:.0f} times as long, {gap:.0e} apart")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "scores"]:
        {"speed": speed, "scores": scores}[part]()
