"""What long work is doing. The work names its stages, and the terminal or the console shows the innermost one.

A stage costs next to nothing where nobody watches, so work need not know who called it.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Stage:
    """`fraction` runs from 0 to 1, and is None unless it is really known. `detail` may change all the time."""

    text: str
    fraction: float | None = None
    detail: str = ""


Source = Callable[[], Stage | None]


class Progress:
    """Of one command or request. Any thread may read it."""

    def __init__(self) -> None:
        self.sources: list[Source] = []
        self._started_s = time.monotonic()

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started_s

    def now(self) -> Stage | None:
        return next(filter(None, (source() for source in self.sources[::-1])), None)


_watched: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def watching() -> Iterator[Progress]:
    """Collect the stages of all that this block calls."""
    token = _watched.set(progress := Progress())
    try:
        yield progress
    finally:
        _watched.reset(token)


@contextmanager
def following(source: Source) -> Iterator[None]:
    """For work that goes on elsewhere, such as a run. The watcher's thread calls `source`."""
    sources = progress.sources if (progress := _watched.get()) else []
    sources.append(source)
    try:
        yield
    finally:
        sources.remove(source)


@contextmanager
def stage(text: str) -> Iterator[Callable[[float], None]]:
    """Name a block or, as a decorator, a function. A block that knows its fraction passes it to what this yields.

    >>> with watching() as progress, stage("Copying") as reached:
    ...     reached(0.25)
    ...     progress.now()
    Stage(text='Copying', fraction=0.25, detail='')
    """
    latest = Stage(text)

    def reached(fraction: float) -> None:
        nonlocal latest
        latest = Stage(text, min(fraction, 1.0))

    with following(lambda: latest):
        yield reached
