"""Long computations, kept out of the process that protects the rig."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import ParamSpec, TypeVar

from service.cache import ResultCache
from service.errors import BusyError, UnavailableError
from service.threads import one_blas_thread, use_one_blas_thread

MOST_FITS = 8
"""How many computations may be running or waiting at once."""
CACHE_BYTES = 64 * 2**20
"""How much memory the results of `run_once` may take."""

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_NICENESS = 10


class _Pool:
    """Its workers end, even in the middle of a fit, when a pipe to them closes: on `close`, or when we die."""

    def __init__(self, processes: int) -> None:
        context = multiprocessing.get_context("spawn")
        theirs, self._lifeline = context.Pipe(duplex=False)
        self.executor = ProcessPoolExecutor(processes, context, _prepare_worker, (theirs.recv_bytes,))

    def close(self) -> None:
        self._lifeline.close()
        self.executor.shutdown(cancel_futures=True)


class Workers:
    """A pool of worker processes that starts at first use. With no processes, the caller's thread does the work.

    Work gets one BLAS thread. Its matrices are small, so more threads would only take a core from acquisition.
    """

    def __init__(self, processes: int) -> None:
        self._processes = processes
        self._guard = threading.Lock()
        self._pool: _Pool | None = None
        self._results = ResultCache(CACHE_BYTES)
        self.under_way = 0

    def run(
        self, function: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> _Result:
        """Call a top-level function with picklable arguments, and wait for its result."""
        with self.slot():
            return self._call(partial(function, *args, **kwargs))

    def run_once(
        self,
        key: Hashable,
        function: Callable[_Arguments, _Result],
        /,
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> _Result:
        """Like `run`, but a result is used again for the same `key`, for as long as there is room to keep it."""
        with self.slot():  # A caller that only waits for another's result holds a thread too.
            return self._results.get(key, lambda: self._call(partial(function, *args, **kwargs)))

    @contextmanager
    def slot(self) -> Iterator[None]:
        """Count heavy work toward the limit, or refuse it."""
        with self._guard:
            if self.under_way >= MOST_FITS:
                raise BusyError(f"{MOST_FITS} analyses are already under way, which is the limit. Try again shortly.")
            self.under_way += 1
        try:
            yield
        finally:
            with self._guard:
                self.under_way -= 1

    def close(self) -> None:
        if self._pool is not None:
            self._discard(self._pool)

    def _call(self, work: Callable[[], _Result]) -> _Result:
        if not self._processes:
            with one_blas_thread():
                return work()
        with self._guard:
            pool = self._pool = self._pool or _Pool(self._processes)
        try:
            return pool.executor.submit(work).result()
        except (BrokenExecutor, CancelledError):
            self._discard(pool)
            raise UnavailableError("The analysis process ended, perhaps out of memory. Try less data.") from None

    def _discard(self, pool: _Pool) -> None:
        with self._guard:
            if self._pool is not pool:  # Another caller has seen it break, and a new one may be at work.
                return
            self._pool = None
        pool.close()


def spare_cores() -> int:
    """Leaves one core to acquisition."""
    return max(1, min(4, (os.cpu_count() or 1) - 1))


def _prepare_worker(wait_for_parent: Callable[[], object]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole console; the service closes its workers.
    use_one_blas_thread()
    if sys.platform != "win32":
        os.nice(_NICENESS)
    threading.Thread(target=_end_after, args=(wait_for_parent,), daemon=True).start()


def _end_after(wait: Callable[[], object]) -> None:
    with suppress(EOFError, OSError):
        wait()
    os._exit(1)
