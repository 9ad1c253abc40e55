"""Work that acquisition starts and does not wait for."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

_Result = TypeVar("_Result")


def in_thread(name: str, work: Callable[[], _Result]) -> Future[_Result]:
    """A daemon, so that one that hangs cannot keep the service from ending."""
    answer: Future[_Result] = Future()

    def run() -> None:
        try:
            answer.set_result(work())
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=run, name=name, daemon=True).start()
    return answer
