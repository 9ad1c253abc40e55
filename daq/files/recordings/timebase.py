"""The sample rate and the gaps, from a column of times."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.errors import FileFormatError
from daq.files.reading import Note
from daq.units import SECONDS_PER, known_unit

_TIME = re.compile(
    r"(?:(?:rel(?:ative)?|abs(?:olute)?|elapsed|sample|date)[_ ./]*)?"
    r"(?:time[_ ]?stamps?|times?|elapsed|zeit|temps|tiempo|tempo|t(?![a-z])|(?=sec|millis|micros))[_ ]*(.*)",
    re.IGNORECASE,
)
_SLOWEST_UNSTATED_HZ = 20.0
_WINDOW = 2**16
_LARGEST_TIME = 1e19
DAY_S = 86_400


@dataclass(frozen=True)
class Timebase:
    """`jumps` pairs the index of each stored sample that follows a gap with its sample number.

    `start` is the first entry of a time column, in its own unit.
    """

    sample_rate_hz: float | None = None
    jumps: tuple[tuple[int, int], ...] = ()
    notes: tuple[Note, ...] = ()
    start: float | None = None


@dataclass(frozen=True)
class TimeColumn:
    """A column of any length. `read` takes the first and the end index, so that memory holds a window at a time."""

    count: int
    read: Callable[[int, int], NDArray[np.float64]]

    def windows(self) -> Iterator[tuple[int, NDArray[np.float64]]]:
        """Each with its first index. They overlap by one entry, so every step lies in exactly one of them."""
        for start in range(0, max(1, self.count - 1), _WINDOW):
            yield start, self.read(start, min(self.count, start + _WINDOW + 1))

    def at(self, index: int) -> float:
        return float(self.read(index, index + 1)[0])

    @property
    def span(self) -> float:
        return self.at(self.count - 1) - self.at(0)


def time_unit(name: str, unit: str) -> str | None:
    """For a time column, its unit, or "" if it states none. None for any other column."""
    if not (found := _TIME.fullmatch(name)):
        return None
    stated = known_unit(found[1]) if found[1] else unit
    return stated if stated == "" or stated in SECONDS_PER else None


def unwrap_midnight(clock_s: NDArray[np.float64], after_s: float = 0.0) -> NDArray[np.float64]:
    """Times of day as rising times. `after_s` is the unwrapped time before the first."""
    days, before_s = divmod(after_s, DAY_S)
    return clock_s + DAY_S * (days + np.cumsum(np.diff(clock_s, prepend=before_s) < -DAY_S / 2))


def timebase_of(times: TimeColumn, unit: str, name: str, *, rate_given: bool, rate_stated: bool = False) -> Timebase:
    """Fit evenly spaced samples to times that may be rounded, and may skip. `unit` is as `time_unit` returns it."""
    fit = _fit(times)
    if fit is None:
        problem = f"the times in {name!r:.60} do not rise in even steps{_worst_step(times)}"
        if rate_given:
            return Timebase(notes=(Note("uneven_time", f"The given rate was used, though {problem}. Check it."),))
        raise FileFormatError(f"{problem}. If the samples were evenly spaced all the same, give `rate_hz`.")
    step, jumps = fit
    rate_hz = float(f"{1 / (step * SECONDS_PER[unit or 's']):.10g}")
    if unit:
        return Timebase(rate_hz, jumps)
    if rate_given or rate_stated:
        return Timebase(None, jumps)
    if rate_hz < _SLOWEST_UNSTATED_HZ:
        raise FileFormatError(
            f"{name!r:.60} steps by {step:g} and has no unit; in seconds that is too slow for vibration. "
            "Give `rate_hz`, or name the column like time_ms."
        )
    message = f"{name!r:.60} has no unit and was read as seconds, giving {rate_hz:g} Hz. If wrong, give `rate_hz`."
    return Timebase(rate_hz, jumps, (Note("assumed_rate", message),))


def _fit(times: TimeColumn) -> tuple[float, tuple[tuple[int, int], ...]] | None:
    if times.count < 2 or _first_missing(times) is not None or (span := times.span) < 1e-12:
        return None
    rounding, usual = _rounding(times), _usual_step(times)
    # Rounded times step unevenly, so a gap must stand out from that too.
    for longest in (1.5 * usual, 1.5 * usual + 2 * rounding, np.inf):
        if (skips := _skips(times, longest)) is None:
            continue
        indices, lengths = skips
        step = (span - lengths.sum()) / (times.count - 1 - len(indices))
        if step <= 0 or span / step > 2**40:
            continue
        lost = np.round(lengths / step) - 1
        step, worst = _line(times, indices, lost)
        if step > 0 and worst <= max(0.45 * step, 0.75 * rounding):
            numbers = indices + np.cumsum(lost).astype(int)
            return step, tuple(zip(indices[lost > 0].tolist(), numbers[lost > 0].tolist(), strict=True))
    return None


def _usual_step(times: TimeColumn) -> float:
    medians = [np.median(np.diff(window)) for start, window in times.windows() if not start or len(window) > _WINDOW]
    return float(np.median(medians))


def _skips(times: TimeColumn, longest: float) -> tuple[NDArray[np.intp], NDArray[np.float64]] | None:
    """The index after each longer step, and that step. None if there are too many to be gaps."""
    left = min(max(3, (times.count - 1) // 50), times.count - 2)
    indices, lengths = [], []
    for start, window in times.windows():
        found = np.flatnonzero((steps := np.diff(window)) > longest)
        if (left := left - len(found)) < 0:
            return None
        indices.append(start + found + 1)
        lengths.append(steps[found])
    return np.concatenate(indices), np.concatenate(lengths)


def _line(times: TimeColumn, indices: NDArray[np.intp], lost: NDArray[np.float64]) -> tuple[float, float]:
    """The slope of time against sample number, and the largest distance from that line.

    `lost` samples are missing before each of `indices`.
    """
    first, shifts = times.at(0), np.concatenate([[0], np.cumsum(lost)])
    middle = (times.count - 1) / 2 + lost @ (times.count - indices) / times.count

    def points() -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64]]]:
        for start, window in times.windows():
            overlap = min(start, 1)
            stored = np.arange(start + overlap, start + len(window))
            yield stored + shifts[np.searchsorted(indices, stored, "right")] - middle, window[overlap:] - first

    moment, spread, total = np.sum([(each @ elapsed, each @ each, elapsed.sum()) for each, elapsed in points()], axis=0)
    step, mean = float(moment / spread), total / times.count
    return step, max(float(np.abs(elapsed - mean - step * centred).max()) for centred, elapsed in points())


def _rounding(times: TimeColumn) -> float:
    """The last digit that the latest times were written with; formats such as %g keep fewer as time goes on."""
    latest = times.read(times.count - max(2, min(times.count // 20, 5000)), times.count)
    single = float(np.spacing(np.float32(np.abs(latest).max()))) if np.all(latest.astype(np.float32) == latest) else 0.0
    for digits in range(10):
        if np.abs(latest - latest.round(digits)).max() <= 10.0 ** (-digits - 4):
            # Times that barely move in their last digit say nothing of the rate.
            return min(10.0**-digits, times.span / 50)
    return single


def _first_missing(times: TimeColumn) -> int | None:
    for start, window in times.windows():
        if (missing := np.flatnonzero(~(np.abs(window) < _LARGEST_TIME))).size:
            return start + int(missing[0])
    return None


def _worst_step(times: TimeColumn) -> str:
    if (missing := _first_missing(times)) is not None:
        return f" (that of sample {missing + 1} is missing or not finite)"
    if times.count < 2:
        return ""
    usual, largest, worst = _usual_step(times), -1.0, 0
    for start, window in times.windows():
        errors = np.abs(np.diff(window) - usual)
        if errors.max() > largest:
            largest, worst = errors.max(), start + int(errors.argmax())
    return f" (from {times.at(worst):.9g} to {times.at(worst + 1):.9g} at sample {worst + 2})"
