"""Numbers as people read them: digits, ±, the lab's angles, and tables.

The console's `core/format.js` is the same in JavaScript, and a browser test compares the two.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from service.config.conventions import Conventions

UNKNOWN = "–"
_FINEST = 1e-6
"""No value is shown more finely than this share of itself, however exact its data are."""


def digits(value: float | None, count: int = 3) -> str:
    """So many significant digits, but every whole one.

    >>> [digits(each) for each in (1234.56, 0.012345, 2.0, 3e-9, None)]
    ['1235', '0.0123', '2.00', '3.00e-09', '–']
    """
    if not value:
        return UNKNOWN if value is None else "0"
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{count - 1}e}"
    return f"{value:.{max(count - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def rotor_angle(angle_deg: float, conventions: Conventions) -> str:
    """An angle against rotation, as the lab counts it.

    >>> rotor_angle(22.5, Conventions(weight_angles="with_rotation")), rotor_angle(359.99, Conventions())
    ('337.5°', '0°')
    """
    return f"{round(conventions.shown_angle_deg(angle_deg), 1) % 360:g}°"


def phase(lag_deg: float | None, conventions: Conventions, decimals: int = 0) -> str:
    """A phase lag, as the lab counts it."""
    if lag_deg is None:
        return UNKNOWN
    return f"{round(conventions.shown_phase_deg(lag_deg), decimals) % 360:.{decimals}f}°"


def with_error(value: float, error: float) -> str:
    """The value ± its error, rounded as `with_interval` does."""
    return with_interval(value, (value - error, value + error))


def with_interval(value: float, interval: tuple[float, float]) -> str:
    """The value ± half the width of its interval, which is rounded up.

    >>> with_interval(1737.496, (1737.47, 1737.53)), with_interval(1800.4, (1775, 1826))
    ('1737.50 ± 0.03', '1800 ± 26')
    >>> with_interval(0.020412, (0.01929, 0.02153))
    '0.0204 ± 0.0012'
    """
    half, decimals = _half_and_decimals(value, interval)
    return f"{value:z.{decimals}f} ± {math.ceil(round(half * 10**decimals, 6)) / 10**decimals:.{decimals}f}"


def to_interval(value: float, interval: tuple[float, float], most_digits: int = 15) -> str:
    """The value alone, with the digits that its interval supports.

    >>> to_interval(24.537, (21.2, 27.9)), to_interval(24.537, (24.53, 24.54), most_digits=3)
    ('25', '24.5')
    """
    decimals = _half_and_decimals(value, interval)[1]
    return f"{value:z.{min(decimals, len(digits(value, most_digits).partition('.')[2])) if value else decimals}f}"


def life_share(damage: float | None) -> str:
    """Miner's sum, as a percentage.

    >>> life_share(1.4e-14), life_share(0.0123)
    ('Under 0.001 %', '1.2 %')
    """
    if damage is None:
        return UNKNOWN
    return "Under 0.001 %" if 0 < damage < 1e-5 else f"{digits(100 * damage, 2)} %"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Right-aligned columns under a header."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in (header, *rows))


class Table(NamedTuple):
    """A table among lines of text. A terminal gets it as columns, and a notebook as HTML."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


Lines = list[str | Table]


def as_text(lines: Lines) -> str:
    return "\n".join(line if isinstance(line, str) else table(*line) for line in lines)


def _half_and_decimals(value: float, interval: tuple[float, float]) -> tuple[float, int]:
    """The half-width keeps one digit, or two if the first is a 1. Whole numbers are never rounded away."""
    half = max(abs(interval[1] - interval[0]) / 2, _FINEST * abs(value)) or _FINEST
    return half, max(-math.floor(math.log10(half / 2) + 1e-9), 0)
