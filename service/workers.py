"""Long computations, kept out of the process that protects the rig."""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import ParamSpec, TypeVar

from service.cache import ResultCache
from service.errors import BusyError, UnavailableError
from service.stage_board import StageBoard, post_on
from service.threads import one_blas_thread, use_one_blas_thread

MOST_FITS = 8
"""How many computations may be running or waiting at once."""
CACHE_BYTES = 64 * 2**20
"""How much memory the results of `run_once` may take."""

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_NICENESS = 10
_OBJECTS_PER_COLLECTION = 50_000
"""With Python's default, a worker would search all that it imports for garbage, again and again."""
_THIS_PROCESS, _BELOW_NORMAL_PRIORITY_CLASS = -1, 0x4000


class _Pool:
    """Its workers end, even in the middle of a fit, when a pipe to them closes: on `close`, or when we die."""

    def __init__(self, processes: int, low_priority: bool) -> None:
        context = multiprocessing.get_context("spawn")
        theirs, self._lifeline = context.Pipe(duplex=False)
        self.board = StageBoard(MOST_FITS + 1)  # One more works ahead.
        setup = (theirs.recv_bytes, self.board.rows, low_priority)
        self.executor = ProcessPoolExecutor(processes, context, _prepare_worker, setup)

    def close(self) -> None:
        self._lifeline.close()
        self.executor.shutdown(cancel_futures=True)


class _Processes:
    """A pool that starts at first use, and again after it broke. With a count of 0, the caller does the work."""

    def __init__(self, count: int, *, low_priority: bool = True) -> None:
        self.count = count
        self._low_priority = low_priority
        self._guard = threading.Lock()
        self._pool: _Pool | None = None
        self._closed = False

    def call(self, work: Callable[[], _Result]) -> _Result:
        if not self.count:
            with one_blas_thread():
                return work()
        pool = None
        try:
            with ExitStack() as waiting:
                with self._guard:
                    if self._closed:
                        raise CancelledError
                    pool = self._pool = self._pool or _Pool(self.count, self._low_priority)
                    answer = pool.executor.submit(waiting.enter_context(pool.board.relaying(work)))
                return answer.result()
        except (BrokenExecutor, CancelledError):
            self._discard(pool)
            raise UnavailableError("The analysis process ended, perhaps out of memory. Try less data.") from None

    def close(self) -> None:
        with self._guard:
            self._closed = True
        self._discard(self._pool)

    def _discard(self, pool: _Pool | None) -> None:
        with self._guard:
            # Another caller may have seen it break, and a new one may be at work.
            if pool is None or self._pool is not pool:
                return
            self._pool = None
        pool.close()


class Workers:
    """Worker processes for fits and imports, and one more for reports.

    That one also fits runs ahead of a report, so that neither the report nor a job's next step waits for the other.
    Work gets one BLAS thread. Its matrices are small, so more threads would only take a core from acquisition.
    """

    def __init__(self, processes: int, *, for_reports: bool = False) -> None:
        self._analysing = _Processes(processes)
        # Where fits run beside acquisition anyway, as in the demo, there is no rig to give way to.
        self._reporting = _Processes(1 if processes or for_reports else 0, low_priority=bool(processes))
        self._ahead = ThreadPoolExecutor(1, "ahead")
        self._prepared = False
        self._guard = threading.Lock()
        self._results = ResultCache(CACHE_BYTES)
        self.under_way = 0

    def run(
        self, function: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> _Result:
        """Call a top-level function with picklable arguments, and wait for its result."""
        with self.slot():
            return self._analysing.call(partial(function, *args, **kwargs))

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
            return self._results.get(key, lambda: self._analysing.call(partial(function, *args, **kwargs)))

    def run_ahead(self, key: Hashable, work: Callable[[], object]) -> None:
        """Begin what `run_once` will be asked for, and do not wait. Without processes it does nothing."""
        self._start(lambda: self._results.get(key, lambda: self._reporting.call(work)))

    def report(
        self, function: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> _Result:
        """Like `run`, in the process for reports."""
        with self.slot():
            return self._reporting.call(partial(function, *args, **kwargs))

    def prepare_reports(self, load: Callable[[], object]) -> None:
        """Start the process for reports and have it call `load`, once, and do not wait."""
        if not self._prepared:
            self._prepared = True
            self._start(partial(self._reporting.call, load))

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
        self._analysing.close()
        self._reporting.close()
        self._ahead.shutdown(cancel_futures=True)

    def _start(self, task: Callable[[], object]) -> None:
        """A failure is not reported here. Whoever needs the result does the work again, and gets the error."""
        if self._reporting.count:
            with suppress(RuntimeError):  # Closed meanwhile.
                self._ahead.submit(task)


def spare_cores() -> int:
    """Leaves one core to acquisition."""
    return max(1, min(4, (os.cpu_count() or 1) - 1))


def _prepare_worker(wait_for_parent: Callable[[], object], board_rows: object, low_priority: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole console; the service closes its workers.
    use_one_blas_thread()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    post_on(board_rows)
    if low_priority:
        _lower_priority()
    threading.Thread(target=_end_after, args=(wait_for_parent,), daemon=True).start()


def _lower_priority() -> None:
    if sys.platform == "win32":
        ctypes.WinDLL("kernel32").SetPriorityClass(ctypes.c_void_p(_THIS_PROCESS), _BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(_NICENESS)


def _end_after(wait: Callable[[], object]) -> None:
    with suppress(EOFError, OSError):
        wait()
    os._exit(1)
