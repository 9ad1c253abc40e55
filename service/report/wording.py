"""Lengths in the unit that the reader chose, in numbers and in the service's sentences.

The console's `core/sentences.js` is the same in JavaScript, and a browser test compares the two.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from daq.units import MICROMETRES_PER
from service.display import UNKNOWN, digits

LengthUnit = Literal["µm", "mil"]

_MOST_DECIMALS = {"µm": 3, "mil": 4}
_NUMBER = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_QUOTED = r"""(?<!\w)'.*?'(?!\w)|".*?"|“.*?”"""
_FIRST_OF_TWO = rf"(?<![Rr]un |[Jj]ob )(?<![Hh]ole |[Mm]ode ){_NUMBER} (?:to|±) |(?<=etween ){_NUMBER} and "
_LENGTH = rf"(?<![\w.])(?:{_FIRST_OF_TWO})?{_NUMBER}\sµm(?!\w|/s)"
_LIMIT = r"(?:(?:level|guard|limit) (?:of|is)|at most|accepted)"
_BARE_LIMIT = re.compile(rf"(\d( µm (?:pp|rms))(?:(?!\. ).)*? {_LIMIT} {_NUMBER})(?=\.(?: |$))")
"""Sentences stored by the first release end in a limit without its unit: "…, above its trip level of 250." """


@dataclass(frozen=True)
class Lengths:
    """With no unit chosen, everything stays in the unit that it came in."""

    chosen: LengthUnit | None = None

    def scale(self, unit: str = "µm") -> tuple[float, str]:
        """The factor and the unit with which to show values that come in `unit`, which may end in `pp` or `rms`.

        >>> [Lengths("µm").scale(unit) for unit in ("mil pp", "mm/s")]
        [(25.4, 'µm pp'), (1.0, 'mm/s')]
        """
        symbol, space, measure = unit.partition(" ")
        if self.chosen is None or symbol not in MICROMETRES_PER:
            return 1.0, unit
        return MICROMETRES_PER[symbol] / MICROMETRES_PER[self.chosen], self.chosen + space + measure

    def size(self, value: float | None, unit: str = "µm", count: int = 3) -> str:
        """The number alone. No probe resolves a thousandth of a µm, so no length shows finer digits than that.

        >>> Lengths("mil").size(0.01844), Lengths().size(0.00004), Lengths().size(0.00004, "g")
        ('0.0007', '0.000', '4.00e-05')
        """
        factor, shown_unit = self.scale(unit)
        decimals = _MOST_DECIMALS.get(shown_unit.partition(" ")[0])
        if value and decimals and abs(value * factor) < 10 ** (count - 1 - decimals):
            return f"{value * factor:z.{decimals}f}"
        return digits(value and value * factor, count)

    def amplitude(self, value: float | None, unit: str = "µm", measure: str = "pp") -> str:
        """The number with its unit.

        >>> Lengths("mil").amplitude(127), Lengths("mil").amplitude(2, "mm/s", "rms")
        ('5.00 mil pp', '2.00 mm/s rms')
        """
        words = (self.size(value, unit), self.scale(unit)[1], measure)
        return UNKNOWN if value is None else " ".join(filter(None, words))

    def in_sentence(self, sentence: str, names: Iterable[str] = ()) -> str:
        """Text in quotes and the given names stay as they are.

        >>> Lengths("mil").in_sentence("'Shim of 50 µm' read 254 µm pp.")
        "'Shim of 50 µm' read 10.0 mil pp."
        """
        factor, unit = self.scale()
        if factor == 1:
            return sentence
        kept = sorted((name for name in names if re.search(r"\d\sµm", name)), key=len, reverse=True)

        def convert(found: re.Match[str]) -> str:
            if not found[1]:
                return found[0]
            return re.sub(_NUMBER, lambda number: _converted(number[0], factor), found[1]).replace("µm", unit)

        pattern = "|".join([*map(re.escape, kept), _QUOTED, f"({_LENGTH})"])
        return re.sub(pattern, convert, _BARE_LIMIT.sub(r"\1\2", sentence))


AS_MEASURED = Lengths()


def _converted(number: str, factor: float) -> str:
    """It claims no finer step than the original did, but has two digits at least."""
    if (value := float(number) * factor) < 1e-4:
        return digits(value, 2)
    given = 0 if "e" in number else len(number.partition(".")[2])
    return f"{value:.{max(given + math.floor(-math.log10(factor)), 1 - math.floor(math.log10(value)))}f}"
