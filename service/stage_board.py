"""Shared memory on which worker processes post their stages. Nobody waits for it, and a dead worker holds no lock."""

import ctypes
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from multiprocessing.sharedctypes import RawArray
from typing import Any, TypeVar

from service.progress import Stage, following, watching
from service.threads import in_background

_Result = TypeVar("_Result")
_TEXT_BYTES = 400
_POST_EVERY_S = 0.2
_ours: Any = None
"""In a worker: the rows of its pool's board."""


class _Row(ctypes.Structure):
    _fields_ = [("text", ctypes.c_char * _TEXT_BYTES), ("fraction", ctypes.c_double)]


class StageBoard:
    """`rows` must reach each worker as it starts, for `post_on`."""

    def __init__(self, count: int) -> None:
        self.rows = RawArray(_Row, count)
        self._free = list(range(count))

    @contextmanager
    def relaying(self, work: Callable[[], _Result]) -> Iterator[Callable[[], _Result]]:
        """Yields the work to send. During the block, its stages count as the caller's."""
        place = self._free.pop()
        self.rows[place].text = b""
        try:
            with following(partial(_read, self.rows[place])):
                yield partial(_posting, place, work)
        finally:
            self._free.append(place)


def post_on(rows: Any) -> None:
    global _ours
    _ours = rows


def _posting(place: int, work: Callable[[], _Result]) -> _Result:
    def keep_posting(ended: threading.Event) -> None:
        while not ended.wait(_POST_EVERY_S):
            stage = progress.now() or Stage("")
            _ours[place].fraction = math.nan if stage.fraction is None else stage.fraction
            _ours[place].text = stage.text.encode(errors="replace")[:_TEXT_BYTES]

    with watching() as progress, in_background("progress", keep_posting):
        return work()


def _read(row: _Row) -> Stage | None:
    text, fraction = row.text.decode(errors="ignore"), row.fraction
    return Stage(text, None if math.isnan(fraction) else fraction) if text else None
