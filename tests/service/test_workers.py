import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from service.errors import BusyError, UnavailableError
from service.workers import MOST_FITS, Workers
from tests.service.bench import eventually


def test_one_fit_too_many_is_refused_at_once_and_a_failed_one_frees_its_place():
    workers = Workers(0)
    with ExitStack() as held:
        for _ in range(MOST_FITS):
            held.enter_context(workers.slot())
        with pytest.raises(BusyError, match="limit"):
            workers.run(abs, -1)
    with pytest.raises(ValueError, match="invalid literal"):
        workers.run(int, "one")
    assert workers.under_way == 0


def test_a_dead_worker_is_replaced_and_closing_does_not_wait_for_a_fit():
    with ThreadPoolExecutor(1) as threads, closing(Workers(1)) as workers:
        with pytest.raises(UnavailableError, match="process ended"):
            workers.run(os._exit, 1)
        assert workers.run(os.getpid) != os.getpid()
        endless = threads.submit(workers.run, time.sleep, 120)
        eventually(lambda: workers._analysing._pool.executor._pending_work_items)
        workers.close()
        with pytest.raises(UnavailableError):
            endless.result(30)


def test_work_begun_ahead_is_done_once_and_in_the_process_for_reports():
    with closing(Workers(0, for_reports=True)) as workers:
        workers.run_ahead("key", os.getpid)
        eventually(lambda: workers._results.size_bytes, 120)
        assert workers.run_once("key", os.getpid) == workers.report(os.getpid) != workers.run(os.getpid)
    workers.run_ahead("other", os.getpid)
    with pytest.raises(UnavailableError):
        workers.report(os.getpid)
