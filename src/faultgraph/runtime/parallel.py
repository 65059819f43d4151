"""An ordered map over this process, this machine's cores, or the workers of a Dask scheduler."""

import importlib
import logging
import math
import os
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack
from time import monotonic, perf_counter, sleep
from typing import Any, Self, TypeVar

from faultgraph.core.errors import (
    BlockError,
    FaultgraphWarning,
    UsageError,
    check_whole,
    import_extra,
)
from faultgraph.core.wording import keyword
from faultgraph.runtime.parcel import Parcel, carry_out, pack
from faultgraph.runtime.progress import progress_bar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

WORTH_SHARING = 2.0
"""Seconds of work left at which starting more processes pays."""
AHEAD = 4
"""Items in flight for each worker."""
MOST_WAITING = 64
"""Outcomes that this process may hold while an earlier one is late."""
MOST_PER_CORE = 4
CONNECT_SECONDS = 10
WORKER_SECONDS = 60
RECOUNT_EVERY = 32
LOOK_SECONDS = 1.0
"""How often a cluster that gives no answer is asked whether it has workers."""
PARENT_SECONDS = 0.02
DIED = (
    "A worker died. It may have run out of memory, or a block of yours may use an index out of "
    f"range: {keyword('jobs', 1)} {keyword('engine', 'interpreted')} would name the line."
)


class Workers:
    """Where work is done. Use it in a `with` statement; its workers serve any number of maps.

    Args:
        jobs: How many processes, this one included. By default one, and all the cores once the
            work proves long.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        progress: Whether to show a bar. By default, if standard error is a terminal.
    """

    def __init__(
        self, jobs: int | None = None, scheduler: str | None = None, progress: bool | None = None
    ) -> None:
        check_whole(1, jobs=jobs)
        if jobs is not None and scheduler is not None:
            raise UsageError(f"Give {keyword('jobs')} or {keyword('scheduler')}, not both.")
        self.jobs = jobs
        self.scheduler = scheduler
        self.progress = progress
        self._pool: Any = None
        self._others = 0
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._pool = None
        self._exits.close()

    def warm_up(self, *modules: str) -> None:
        """If more processes were asked for, start them now, and have them import these modules."""
        is_started = self._pool is not None
        if self.jobs and self.jobs > 1 and not is_started:
            self._start_processes(self.jobs - 1)
            for _ in range(self._others):
                self._pool.submit(_import, modules)

    def map(
        self, work: Callable[[Item], Outcome], items: Sequence[Item], title: str = "Working"
    ) -> Iterator[Outcome]:
        """`work(item)` for each item, in order.

        `work` is pickled once and unpickled once in each worker, so it may keep what is costly
        to make. An item may be done twice if a worker is lost.
        """
        with progress_bar(title, len(items), self.progress) as advance:
            for outcome in self._outcomes(work, items):
                advance()
                yield outcome

    def _outcomes(
        self, work: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> Iterator[Outcome]:
        done, spent = 0, 0.0
        while done < len(items) and self._stays_here(done, len(items) - done, spent):
            began = perf_counter()
            outcome = work(items[done])
            spent += perf_counter() - began if done else 0.0  # the first may include compiling
            done += 1
            yield outcome
        if done < len(items):
            share = self._on_cores if self.scheduler is None else self._on_cluster
            yield from share(work, items[done:])

    def _stays_here(self, done: int, left: int, spent: float) -> bool:
        if self.scheduler is not None:
            return False
        if self.jobs == 1 or left == 1:
            return True
        if self.jobs or self._pool is not None:
            return False
        return done < 2 or spent / (done - 1) * left < WORTH_SHARING or _cores() == 1

    def _on_cores(
        self, work: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> Iterator[Outcome]:
        """This process keeps the others busy, and takes an item itself rather than wait."""
        parcel, taken = pack(work), 0
        if self._pool is None:
            self._start_processes(min(self.jobs or _cores(), len(items)) - 1)
        others = self._others
        pending: deque[Future[Outcome]] = deque()
        while pending or taken < len(items):
            busy, left = sum(not future.done() for future in pending), len(items) - taken
            fair = min(AHEAD * others, math.ceil((busy + left) * others / (others + 1)))
            is_full = len(pending) >= MOST_WAITING + AHEAD * others
            if left and busy < fair and not is_full:
                pending.append(self._submit(parcel, items[taken]))
                taken += 1
            elif pending[0].done() or is_full or not left:
                yield _result(pending.popleft())
            else:
                pending.append(_settled(work, items[taken]))
                taken += 1

    def _submit(self, parcel: Parcel, item: Any) -> Any:
        # A pool that has lost a process refuses more work, which is told like any other loss.
        try:
            return self._pool.submit(carry_out, parcel, item)
        except BrokenExecutor as error:
            raise BlockError(DIED) from error

    def _on_cluster(
        self, work: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> Iterator[Outcome]:
        assert self.scheduler is not None
        parcel = pack(work)
        client = self._pool = self._pool or self._connect(self.scheduler)
        pending: deque[Any] = deque()
        try:
            # As a task's result the parcel is sent once, and made again if its holder is lost.
            held = client.submit(_same, parcel, key=f"parcel-{parcel.digest}")
            for number, item in enumerate(items):
                if number % RECOUNT_EVERY == 0:  # workers come and go
                    ahead = AHEAD * max(2, len(client.nthreads()))
                pending.append(client.submit(carry_out, held, item, pure=False))
                while len(pending) >= ahead:
                    yield self._awaited(pending.popleft())
            while pending:
                yield self._awaited(pending.popleft())
        except OSError as error:
            raise UsageError(f"The scheduler at '{self.scheduler}' was lost: {error}") from None

    def _awaited(self, future: Any) -> Any:
        """A cluster that has lost all its workers gets as long for a new one as at the start."""
        deadline = None
        while not future.done():
            try:
                future.exception(timeout=LOOK_SECONDS)
            except TimeoutError:
                if self._pool.nthreads():
                    deadline = None
                elif deadline is None:
                    deadline = monotonic() + WORKER_SECONDS
                    message = (
                        f"The scheduler has lost its workers. Waiting {WORKER_SECONDS} s for one."
                    )
                    warnings.warn(message, FaultgraphWarning, stacklevel=2)
                elif monotonic() > deadline:
                    raise _no_workers(self.scheduler) from None
            except Exception:  # `_result` puts it into words.
                break
        return _result(future)

    def _start_processes(self, count: int) -> None:
        self._others = min(count, MOST_PER_CORE * _cores())
        self._pool = _processes(self._others)
        self._exits.callback(self._pool.shutdown, kill_workers=True)

    def _connect(self, address: str) -> Any:
        distributed = import_extra("distributed", "cluster")
        # Dask logs a lost connection with a traceback. Here it is told once, as an error.
        log = logging.getLogger("distributed.client")
        self._exits.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise UsageError(
                f"No Dask scheduler answers at '{address}' ({error}). Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from None
        self._exits.callback(client.close)
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise _no_workers(address) from None
        return client


def apart(work: Callable[[], Outcome], seconds: float) -> Outcome:
    """Do work that cannot be interrupted in a process of its own, or raise `TimeoutError`."""
    pool = _processes(1)
    try:
        outcome: Outcome = pool.submit(work).result(timeout=min(seconds, threading.TIMEOUT_MAX))
        return outcome
    finally:
        pool.shutdown(kill_workers=True)


def _processes(count: int) -> Any:
    # Unlike multiprocessing, loky neither forks nor runs the user's script again.
    import loky

    return loky.ProcessPoolExecutor(
        count, initializer=_end_with, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
    )


def _no_workers(address: str | None) -> UsageError:
    return UsageError(f"The scheduler has no workers. Start some with `dask worker {address}`.")


def _end_with(parent: int) -> None:
    """A worker that outlived a killed run would write on, beside the run that resumes."""

    def watch() -> None:
        if sys.platform == "win32":  # There an orphan keeps the number of its parent.
            import _winapi

            process = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(process, _winapi.INFINITE)
        else:
            while os.getppid() == parent:
                sleep(PARENT_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _result(future: Any) -> Any:
    try:
        return future.result()
    except Exception as error:
        if type(error).__name__ in ("FutureCancelledError", "CancelledError"):
            raise UsageError(f"The scheduler dropped the work: {error}") from None
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            raise BlockError(DIED) from error
        raise


def _settled(work: Callable[[Item], Outcome], item: Item) -> Future[Outcome]:
    """Do an item here. An error waits for its turn, so the first is the same for any workers."""
    future: Future[Outcome] = Future()
    try:
        future.set_result(work(item))
    except Exception as error:
        future.set_exception(error)
    return future


def _import(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(module)


def _cores() -> int:
    import loky

    return int(loky.cpu_count())  # it heeds affinity and container quotas


def _same(value: Item) -> Item:
    return value
