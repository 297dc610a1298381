"""Running one function over many items: here, in worker processes, or on a Dask cluster."""

import multiprocessing
import os
import pkgutil
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from multiprocessing.context import BaseContext
from types import ModuleType
from typing import Any, Self

from threadpoolctl import ThreadpoolController

from pipeline.errors import InputError, one_line
from pipeline.version import VERSION

_WORTH_STARTING = 8  # items; fewer are done sooner than workers start
_TASKS = ("pipeline.batch.measuring", "pipeline.batch.waveforms", "pipeline.design.export")
_MOST_ON_WINDOWS = 61  # processes, which is all that one pool can wait for there


@dataclass(frozen=True)
class Failure:
    """Stands for the result of an item that raised an error or killed its worker."""

    cause: str


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _run_chunk(
    function: Callable[[Any], Any], items: Sequence[Any], version: str = VERSION
) -> list[Any]:
    if version != VERSION:  # a worker may join a cluster after the run has begun
        raise InputError(f"one has shakespec {VERSION}, and this is {version}")
    results = []
    # One BLAS thread: more would fight the other workers, and could change the last digit.
    with _thread_pools().limit(limits=1, user_api="blas"):
        for item in items:
            try:
                results.append(function(item))
            except Exception as error:
                results.append(Failure(f"could not be processed ({one_line(error)})"))
    return results


def _start_worker() -> None:
    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _context() -> BaseContext:
    """Forking spares each worker the imports, but is safe only on Linux, and with one thread."""
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
    with suppress(OSError):
        if len(os.listdir("/proc/self/task")) == 1:
            return multiprocessing.get_context("fork")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([name for name in _TASKS if name in sys.modules])
    return context


@contextmanager
def _without_main_script() -> Iterator[None]:
    """A worker that is not forked would run the user's script again, and needs nothing of it."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


class Workers:
    """A pool that outlives the death of a worker. Use it in a `with` block."""

    def __init__(self, jobs: int = 1, scheduler: str | None = None) -> None:
        if jobs < 1:
            raise InputError(f"jobs must be at least 1, not {jobs}")
        self._jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
        self._executor: Executor | None = None
        self._client: Any = _connect(scheduler) if scheduler else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        if self._client:
            self._client.close()

    def _stop(self) -> None:
        if isinstance(self._executor, ProcessPoolExecutor):
            self._executor.shutdown(cancel_futures=True)
        self._executor = None

    def _submit(self, function: Callable[[Any], Any], items: list[Any]) -> Future[list[Any]]:
        if self._executor is None and self._client:
            self._executor = self._client.get_executor(pure=False)
        elif self._executor is None:
            self._executor = ProcessPoolExecutor(self._jobs, _context(), _start_worker)
        try:
            with _without_main_script():
                return self._executor.submit(_run_chunk, function, items, VERSION)
        except BrokenProcessPool:
            self._stop()
            return self._submit(function, items)

    def _outcome(self, future: Future[list[Any]]) -> list[Any] | None:
        """A chunk's results, or None if its worker died."""
        try:
            return future.result()
        except BrokenProcessPool:
            return None
        except Exception as error:
            if type(error).__name__ == "KilledWorker":
                return None
            raise InputError(f"the workers failed ({one_line(error)})") from error

    def map(
        self,
        function: Callable[[Any], Any],
        items: Sequence[Any],
        chunk: int,
        least: int = _WORTH_STARTING,
    ) -> Iterator[tuple[int, Any]]:
        """Each item's index and its result or `Failure`, in the order that they finish.

        Fewer than `least` items are done here.
        """
        return self.map_by_index(function, items.__getitem__, range(len(items)), chunk, least)

    def map_by_index(
        self,
        function: Callable[[Any], Any],
        item_at: Callable[[int], Any],
        wanted: Sequence[int],
        chunk: int,
        least: int = _WORTH_STARTING,
    ) -> Iterator[tuple[int, Any]]:
        """`map`, for items that are fetched only when their turn comes."""
        if not self._client and (self._jobs == 1 or len(wanted) < least):
            for indices in (wanted[at : at + chunk] for at in range(0, len(wanted), chunk)):
                done = _run_chunk(function, list(map(item_at, indices)))
                yield from zip(indices, done, strict=True)
            return
        width = max(2, sum(self._client.nthreads().values())) if self._client else self._jobs
        size = max(1, min(chunk, len(wanted) // (4 * width)))
        waiting = deque(wanted[at : at + size] for at in range(0, len(wanted), size))
        running: dict[Future[list[Any]], Sequence[int]] = {}
        suspects: list[int] = []
        while waiting or running:
            while waiting and len(running) < 3 * width:
                indices = waiting.popleft()
                running[self._submit(function, list(map(item_at, indices)))] = indices
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                indices, results = running.pop(future), self._outcome(future)
                if results is None:
                    suspects += indices
                else:
                    yield from zip(indices, results, strict=True)
        # A death takes innocent work with it. Alone, only the item to blame dies again.
        for index in suspects:
            results = self._outcome(self._submit(function, [item_at(index)]))
            yield index, results[0] if results else Failure("its worker died, on two attempts")


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install shakespec with its [dask] extra"
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{scheduler}: no Dask scheduler answers ({one_line(error)})") from None
    try:
        client.wait_for_workers(1, timeout=60)
    except TimeoutError:
        client.close()
        raise InputError(f"{scheduler}: the Dask scheduler has had no worker for 60 s") from None
    # Asked through the standard library, so that a worker of any release, or of none, can answer.
    answers = client.run(pkgutil.resolve_name, "pipeline.version:VERSION", on_error="return")
    for worker, version in answers.items():
        if version != VERSION:
            client.close()
            theirs = f"shakespec {version}" if isinstance(version, str) else "no shakespec"
            raise InputError(f"{worker}: this Dask worker has {theirs}; install {VERSION} on it")
    return client
