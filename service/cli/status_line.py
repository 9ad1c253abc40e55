"""A command's progress on standard error. A terminal gets one line that changes; a log gets a line now and then."""

import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from service.progress import Progress, Stage, watching
from service.threads import in_background

QUIET_S = 1.5
"""Shorter work shows nothing."""
_REFRESH_S = 0.2
_LOG_GAP_S = 2.0
_LOG_GAP_SHARE = 0.2
"""Of the time so far. An hour in one stage then takes about 40 lines."""


class StatusLine:
    def __init__(self) -> None:
        self._logged: tuple[float, str] | None = None
        self._drawn = False

    def show(self, stage: Stage | None, elapsed_s: float) -> None:
        if stage is None or elapsed_s < QUIET_S:
            self.clear()
        elif sys.stderr.isatty():
            overwrite(_fitted(stage, elapsed_s))
            self._drawn = True
        elif self._is_due(stage, elapsed_s):
            print(f"{stage.text}: {_figures(stage, elapsed_s)}", file=sys.stderr, flush=True)
            self._logged = elapsed_s, stage.text

    def clear(self) -> None:
        if self._drawn:
            overwrite("")
        self._drawn = False

    def _is_due(self, stage: Stage, elapsed_s: float) -> bool:
        if self._logged is None:
            return True
        logged_s, text = self._logged
        return elapsed_s - logged_s >= max(_LOG_GAP_S, _LOG_GAP_SHARE * elapsed_s if stage.text == text else 0)


@contextmanager
def showing_progress() -> Iterator[None]:
    with watching() as progress, in_background("progress", lambda ended: _keep_showing(progress, ended)):
        yield


def overwrite(text: str) -> None:
    """The cursor stays at the start of the line. This needs no escape codes, which older Windows consoles print."""
    sys.stderr.write(f"\r{text:<{_width()}.{_width()}}\r")
    sys.stderr.flush()


def _keep_showing(progress: Progress, ended: threading.Event) -> None:
    line = StatusLine()
    with suppress(OSError):  # Nobody reads standard error any more, and the work goes on.
        while not ended.wait(_REFRESH_S):
            line.show(progress.now(), progress.elapsed_s)
        line.clear()


def _fitted(stage: Stage, elapsed_s: float) -> str:
    """A long text, such as one with a path, loses its middle. The figures stay."""
    figures, text = _figures(stage, elapsed_s), stage.text
    if len(text) > (room := max(_width() - len(figures) - 2, 30)):
        text = f"{text[: room // 2 + 5]}...{text[-(room - room // 2 - 8) :]}"
    return f"{text}: {figures}"


def _figures(stage: Stage, elapsed_s: float) -> str:
    minutes, seconds = divmod(int(elapsed_s), 60)
    share = "" if stage.fraction is None else f"{int(100 * stage.fraction)} %"
    return ", ".join(filter(None, (share, stage.detail, f"{minutes} min {seconds} s" if minutes else f"{seconds} s")))


def _width() -> int:
    return max(shutil.get_terminal_size().columns - 1, 1)
