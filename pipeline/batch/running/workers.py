"""Running one function over many tasks: here, in worker processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from multiprocessing.context import BaseContext
from types import ModuleType
from typing import Self, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from pipeline.arguments import whole_number
from pipeline.batch.running.cluster import connect
from pipeline.errors import OUR_ERROR, InputError, is_our_own_error, one_line
from pipeline.version import VERSION

Task = TypeVar("Task")
Result = TypeVar("Result")

_WORTH_STARTING = 8  # tasks; fewer are done sooner than workers start
_PRELOADED = ("pipeline.batch.measuring", "pipeline.batch.waveforms", "pipeline.design.export")
_MOST_ON_WINDOWS = 61  # processes, which is all that one pool can wait for there
_LARGE_BLOCK_BYTES = 30_000_000
_CHUNKS_A_WORKER = 4  # at least, so that the workers finish at about the same time
_QUEUED_A_WORKER = 3  # chunks: enough to keep it busy, and few enough to hold in memory


@dataclass(frozen=True)
class Failure:
    """Stands for the result of a task that raised an error or killed its worker."""

    cause: str
    our_traceback: str = ""  # if the error is a mistake in shakespec


def all_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _failure(error: Exception) -> Failure:
    if not is_our_own_error(error):
        return Failure(f"could not be processed ({one_line(error)})")
    cause = (
        f"{OUR_ERROR}, and no fault of the file: unexpected {type(error).__name__}: "
        f"{one_line(error)} (set SHAKESPEC_DEBUG=1 for the traceback)"
    )
    return Failure(cause, "".join(traceback.format_exception(error)))


def _stop_if_debugging(failure: Failure) -> None:
    if failure.our_traceback and os.environ.get("SHAKESPEC_DEBUG"):
        raise RuntimeError(f"{OUR_ERROR}:\n{failure.our_traceback}")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """Spare a batch a tenth of its time, which goes to fetching pages from the system anew.

    glibc gives large arrays back to the system as soon as they are freed. Once it has freed one
    block of some size, up to 32 MB, it keeps smaller ones for reuse (see `man mallopt`).
    """
    np.empty(_LARGE_BLOCK_BYTES, dtype=np.uint8)


def _run_chunk(
    function: Callable[[Task], Result], tasks: Sequence[Task], version: str = VERSION
) -> list[Result | Failure]:
    if version != VERSION:  # a worker may join a cluster after the run has begun
        raise InputError(f"one has shakespec {VERSION}, and this is {version}")
    _keep_freed_memory()
    results: list[Result | Failure] = []
    # One BLAS thread: more would fight the other workers, and could change the last digit.
    with _thread_pools().limit(limits=1, user_api="blas"):
        for task in tasks:
            try:
                results.append(function(task))
            except Exception as error:
                results.append(_failure(error))
    return results


def _start_worker() -> None:
    def leave_with_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _context() -> BaseContext:
    """Forking spares a worker the imports, but is safe only on Linux, and with one thread."""
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
    with suppress(OSError):
        thread_count = len(os.listdir("/proc/self/task"))
        if thread_count == 1:
            return multiprocessing.get_context("fork")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([name for name in _PRELOADED if name in sys.modules])
    return context


@contextmanager
def _without_main_script() -> Iterator[None]:
    """A worker that is not forked would run the user's script again, and needs nothing of it."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _chunks(indices: Sequence[int], size: int) -> Iterator[Sequence[int]]:
    return (indices[start : start + size] for start in range(0, len(indices), size))


def _results_of(future: Future[list[Result]]) -> list[Result] | None:
    """A chunk's results, or None if its worker died."""
    try:
        return future.result()
    except BrokenProcessPool:
        return None
    except Exception as error:
        if type(error).__name__ == "KilledWorker":  # Dask's, which may not be installed
            return None
        raise InputError(f"the workers failed ({one_line(error)})") from error


class Workers:
    """A pool that outlives the death of a worker. Use it in a `with` block."""

    def __init__(self, jobs: int = 1, scheduler: str | None = None) -> None:
        self._jobs = whole_number("jobs", jobs)
        if self._jobs < 1:
            raise InputError(f"jobs must be at least 1, not {jobs}")
        if sys.platform == "win32":
            self._jobs = min(self._jobs, _MOST_ON_WINDOWS)
        self._executor: Executor | None = None
        self._client = connect(scheduler) if scheduler else None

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

    def _started(self) -> Executor:
        if self._executor is None:
            if self._client:
                self._executor = self._client.get_executor(pure=False)
            else:
                self._executor = ProcessPoolExecutor(self._jobs, _context(), _start_worker)
        return self._executor

    def _submit(
        self, function: Callable[[Task], Result], tasks: list[Task]
    ) -> Future[list[Result | Failure]]:
        executor = self._started()
        try:
            with _without_main_script():
                return executor.submit(_run_chunk, function, tasks, VERSION)
        except BrokenProcessPool:
            self._stop()
            return self._submit(function, tasks)

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        chunk: int,
        least: int = _WORTH_STARTING,
    ) -> Iterator[tuple[int, Result | Failure]]:
        """Every task's index with its result or its `Failure`, in the order that they finish.

        A worker gets up to `chunk` tasks at a time. Fewer than `least` tasks are done here.
        """
        return self.map_by_index(function, tasks.__getitem__, range(len(tasks)), chunk, least)

    def map_by_index(
        self,
        function: Callable[[Task], Result],
        task_at: Callable[[int], Task],
        indices: Sequence[int],
        chunk: int,
        least: int = _WORTH_STARTING,
    ) -> Iterator[tuple[int, Result | Failure]]:
        """`map`, for tasks that are fetched only when their turn comes."""
        is_worth_sharing = self._jobs > 1 and len(indices) >= least
        run = self._run_shared if self._client or is_worth_sharing else self._run_here
        for index, result in run(function, task_at, indices, chunk):
            if isinstance(result, Failure):
                _stop_if_debugging(result)
            yield index, result

    def _run_here(
        self,
        function: Callable[[Task], Result],
        task_at: Callable[[int], Task],
        indices: Sequence[int],
        chunk: int,
    ) -> Iterator[tuple[int, Result | Failure]]:
        for in_chunk in _chunks(indices, chunk):
            results = _run_chunk(function, [task_at(index) for index in in_chunk])
            yield from zip(in_chunk, results, strict=True)

    def _run_shared(
        self,
        function: Callable[[Task], Result],
        task_at: Callable[[int], Task],
        indices: Sequence[int],
        chunk: int,
    ) -> Iterator[tuple[int, Result | Failure]]:
        worker_count = self._jobs
        if self._client:
            worker_count = max(2, sum(self._client.nthreads().values()))
        size = max(1, min(chunk, len(indices) // (_CHUNKS_A_WORKER * worker_count)))

        waiting = deque(_chunks(indices, size))
        running: dict[Future[list[Result | Failure]], Sequence[int]] = {}
        suspects: list[int] = []
        while waiting or running:
            while waiting and len(running) < _QUEUED_A_WORKER * worker_count:
                in_chunk = waiting.popleft()
                future = self._submit(function, [task_at(index) for index in in_chunk])
                running[future] = in_chunk
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                in_chunk = running.pop(future)
                results = _results_of(future)
                if results is None:
                    suspects += in_chunk
                else:
                    yield from zip(in_chunk, results, strict=True)

        # A death takes innocent work with it. Alone, only the task to blame kills a worker again.
        for index in suspects:
            results = _results_of(self._submit(function, [task_at(index)]))
            if results is None:
                yield index, Failure("its worker died, on two attempts")
            else:
                yield index, results[0]
