"""The window-norm problem as a mixed-integer linear programme, solved by HiGHS.

    minimise    sum of delta + weight * norm
    subject to  |y(t) - phi(t)' theta(t)| <= a(t)
                the mean of a over each window <= norm
                |theta_p(t) - theta_p(t-1)| <= drift + max_step * delta(t, p),  delta binary

A fixed bound pins the norm. Where change times are counted, all p share one delta(t).
"""

import contextlib
import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from faultgraph.data.recording import Floats
from faultgraph.runtime.parallel import apart
from faultgraph.segment.window_norm import TOLERANCE, Window, weights_of

_OPTIMAL, _INFEASIBLE = 0, 2
PUNCTUAL_UNKNOWNS = 3000
"""With more, HiGHS may not look at its clock for minutes, so its process must be ended."""
GRACE_SECONDS = 1.0


@dataclass
class Programme:
    """One instance. `max_step` and `drift` have an entry for each parameter."""

    phi: Floats
    y: Floats
    """A column for each channel. `solve` takes only one."""
    window: Window
    bound: float | None
    weight: float
    max_step: Floats
    drift: Floats
    by_parameter: bool = False


@dataclass
class Solution:
    """`theta` is None if HiGHS found nothing; with `proved` that means that there is nothing."""

    proved: bool
    theta: Floats | None = None
    changes: tuple[int, ...] = ()
    count: int = 0


def solve(problem: Programme, seconds: float) -> Solution:
    """The unknowns are theta row by row, then a, then delta, then the norm."""
    deadline = time.time() + seconds
    length, width = problem.phi.shape
    each = width if problem.by_parameter else 1
    binaries = (length - 1) * each
    eye = sparse.eye_array
    predict = sparse.csr_array(
        (problem.phi.ravel(), np.arange(length * width), np.arange(length + 1) * width)
    )
    weights = weights_of(problem.window)[:length]
    average = sum(weight * eye(length, k=-lag) for lag, weight in enumerate(weights))
    step = sparse.kron(eye(length - 1, length, k=1) - eye(length - 1, length), eye(width))
    steps = np.diag(problem.max_step) if problem.by_parameter else problem.max_step[:, None]
    allow = sparse.kron(eye(length - 1), steps)
    matrix = sparse.block_array(
        [
            [predict, -eye(length), None, None],
            [-predict, -eye(length), None, None],
            [None, average, None, -np.ones((length, 1))],
            [step, None, -allow, None],
            [-step, None, -allow, None],
        ]
    )
    drift = np.tile(problem.drift, 2 * (length - 1))
    limits = np.concatenate([problem.y[:, 0], -problem.y[:, 0], np.zeros(length), drift])

    sizes = [length * width, length, binaries, 1]
    free = problem.bound is None
    norm = (0.0, np.inf) if problem.bound is None else (problem.bound + TOLERANCE,) * 2
    solver = partial(
        milp,
        np.repeat([0, 0, 1, problem.weight if free else 0], sizes),
        integrality=np.repeat([0, 0, 1, 0], sizes),
        bounds=Bounds(
            np.repeat([-np.inf, 0, 0, norm[0]], sizes),
            np.repeat([np.inf, np.inf, 1, norm[1]], sizes),
        ),
        constraints=LinearConstraint(matrix, ub=limits),
    )

    def work() -> Any:
        left = max(deadline - time.time(), 0.01)
        return solver(options={"time_limit": left, "mip_rel_gap": 1e-6})

    with _muted():
        try:
            is_small = sum(sizes) <= PUNCTUAL_UNKNOWNS
            left = max(deadline - time.time(), 0) + GRACE_SECONDS
            result = _interruptibly(work) if is_small else apart(work, left)
        except TimeoutError:
            return Solution(proved=False)
    if result.x is None:
        return Solution(proved=result.status == _INFEASIBLE)
    theta, _, delta, _ = np.split(result.x, np.cumsum(sizes)[:-1])
    changed = delta.reshape(length - 1, each) > 0.5
    changes = tuple((np.flatnonzero(changed.any(axis=1)) + 1).tolist())
    proved = result.status == _OPTIMAL
    return Solution(proved, theta.reshape(length, width), changes, int(changed.sum()))


def _interruptibly(work: Callable[[], Any]) -> Any:
    """HiGHS does not see Ctrl-C, so it runs in a thread while this one waits for either."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)
    return outcome.result()


@contextlib.contextmanager
def _muted() -> Iterator[None]:
    """HiGHS prints stray lines from C, which would land in the middle of a JSON result."""
    sys.stdout.flush()
    saved = os.dup(1)
    void = os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(void, 1)
        yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
        os.close(void)
