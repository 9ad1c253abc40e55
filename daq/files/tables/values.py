"""A table's columns as numbers in our conventions, with a note of each thing assumed."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from daq.errors import FileFormatError
from daq.files.corrections import Taken, unit_with_quantity
from daq.files.reading import Note, listed
from daq.files.recordings.timebase import unwrap_midnight
from daq.files.tables.channels import ChannelColumns, Pair
from daq.files.tables.columns import Column
from daq.files.tables.grid import Grid
from daq.files.tables.model import TableOptions
from daq.files.text.numbers import clock_s
from daq.files.text.titles import stated_in
from daq.units import (
    PEAK_PER,
    RPM_PER,
    SECONDS_PER,
    Measure,
    motion_in,
    motion_of,
    parse_unit,
    tidy_unit,
    with_motion,
    without_motion,
)

_Floats = NDArray[np.float64]
_DIRECTIONS = {"up": 1.0, "runup": 1.0, "1": 1.0, "down": -1.0, "rundown": -1.0, "coastdown": -1.0, "-1": -1.0}
_FASTEST_RPM = 1e7
_FACTOR = re.compile(r"[(\[][^)\]]*?([x×*] ?100+\b|10\^|10[⁻³]|\b1e[+-]?\d|\b1000 )", re.IGNORECASE)


class Values:
    """Reads columns, and gathers what it had to assume in `notes`."""

    def __init__(self, grid: Grid, options: TableOptions) -> None:
        self._grid = grid
        self._options = options
        self.notes: list[Note] = []
        self._seconds: dict[str, tuple[Column | None, _Floats]] = {}
        self._titled = stated_in(grid.titles)
        self._row_units = [parse_unit(text) for text in self._texts("unit")]
        for column in grid.columns:
            for stated, given in column.overridden:
                self._note_override(column, given, stated, "it in `columns`")

    def taken(self, column: Column, role: str) -> dict[str, Taken]:
        """The unit and the like that a column is read with. Where its rows differ in them, all are listed."""
        if role == "speed":
            return {"unit": self._speed_unit(column)}
        if role == "phase":
            unit = Taken("", "assumed")
            with suppress(FileFormatError):
                unit = self._angle_unit(column)
            return {"unit": unit, "phase": self._sense(column)}
        if role not in ("amplitude", "re"):
            is_clock = ":" in self._grid.rows[0].cell(column.index)
            return {"unit": Taken.first_of(_own(column, "unit", column.unit), column.unit or "s" * is_clock, "s")}
        units = sorted(set(self.units(replace(column, motion=None))))
        motions = {motion_of(column.name, self.with_titled_motion(column.name, unit)) or "" for unit in units}
        measures = set(self._measures(column))
        plain = ", ".join(sorted({without_motion(unit) for unit in units} - {""}))
        return {
            "unit": Taken.first_of(self._given_unit(column), plain, ""),
            "amplitude": Taken(", ".join(sorted({each.value for each in measures})), min(m.source for m in measures)),
            "quantity": Taken.first_of(column.motion or self._options.quantity, ", ".join(sorted(motions - {""})), ""),
        }

    def rpm(self, channel: ChannelColumns, channels: Sequence[ChannelColumns]) -> _Floats:
        column = self.speed_column(channel, channels)
        _refuse_factor(column)
        rpm = self._rpm(column)
        if (wrong := np.flatnonzero((rpm < 0) | (rpm > _FASTEST_RPM))).size:
            raise self._bad_cell(column, wrong[0], "is not a possible speed. Correct it, or give `speed_unit`")
        if np.nanmin(rpm, initial=np.inf) < 0.01 * np.nanmax(rpm, initial=0) and self._options.decimal is None:
            self._refuse_thousands(column)
        return rpm

    def _refuse_thousands(self, column: Column) -> None:
        """Speeds of `950` and `1.000` have a mark for thousands, whatever mark the other columns use for decimals."""
        texts = self._grid.texts(column)
        mark = "." if self._grid.decimal == "point" else ","
        marked = [i for i, text in enumerate(texts) if mark in text]
        if marked and all(re.fullmatch(r"[1-9]\d?[.,]\d{3}", texts[i]) for i in marked):
            raise self._bad_cell(column, marked[0], "may have a mark for thousands. Remove it, or give `decimal`")

    def vectors(self, pair: Pair) -> NDArray[np.complex128]:
        first = self._grid.numbers(pair.first)
        _refuse_factor(pair.first)
        if pair.first.unit == "dB":
            raise FileFormatError(f"{pair.first.header!r:.60} is in decibels. Export linear amplitudes.")
        if pair.first.role == "re" and pair.second:
            parts = first + 1j * self._grid.numbers(pair.second)
            return np.asarray(parts * self.peak_per(pair.first), dtype=np.complex128)
        if (negative := np.flatnonzero(first < 0)).size:
            raise self._bad_cell(pair.first, negative[0], "is negative, which an amplitude cannot be. Correct it")
        lag_rad = self._lag_rad(pair.second) if pair.second else 0.0
        # An instrument shows no phase for a vector of nothing.
        vectors = first * self.peak_per(pair.first) * np.exp(-1j * np.where(first == 0, 0.0, lag_rad))
        return np.asarray(vectors, dtype=np.complex128)

    def peak_per(self, column: Column) -> _Floats:
        """What turns each row's value into zero-to-peak."""
        measures = self._measures(column)
        if any(each.source == "assumed" for each in measures) and column.role != "re":
            self._warn(
                "assumed_amplitude", "The amplitudes were read as peak-to-peak. If not, set `amplitude` to pk or rms."
            )
        return np.array([PEAK_PER[cast(Measure, each.value)] for each in measures])

    def _measures(self, column: Column) -> list[Taken]:
        stated = [column.measure or each.measure or self._titled.measure for each in self._row_units]
        for_all = self._options.amplitude or parse_unit(self._options.unit or "").measure
        given = _own(column, "amplitude", column.measure) or for_all
        self._note_override(column, given, stated[0], "`amplitude`")
        taken = {each: Taken.first_of(given, each, "pk" if column.role == "re" else "pp") for each in set(stated)}
        return [taken[each] for each in stated]

    def _given_unit(self, column: Column) -> str | None:
        return _own(column, "unit", column.unit) or (self._options.unit and tidy_unit(self._options.unit))

    def units(self, column: Column) -> list[str]:
        """The unit of each row. It also names the motion, where only a title or a column of sensor types does."""
        given = self._given_unit(column)
        self._note_override(column, given, column.unit or self._row_units[0].symbol, "`unit`")
        stated = [
            (given or column.unit or each.symbol, sensor)
            for each, sensor in zip(self._row_units, self._texts("motion"), strict=True)
        ]
        settled = {
            (unit, sensor): self._with_quantity(column, unit or self._titled.unit or "", sensor)
            for unit, sensor in set(stated)
        }
        return [settled[each] for each in stated]

    def _with_quantity(self, column: Column, unit: str, sensor: str) -> str:
        if column.motion:
            return unit_with_quantity(column.header, unit, column.motion)
        return with_motion(unit, self._options.quantity or motion_in(sensor))

    def with_titled_motion(self, name: str, unit: str) -> str:
        return unit if motion_in(name) else with_motion(unit, self._titled.motion)

    def extra(self, channel: ChannelColumns, role: str) -> _Floats:
        """The sigma, direct peak-to-peak or mean. One in another unit than the 1X, like a gap in volts, is unknown."""
        column, main = channel.extras.get(role), channel.pairs[1].first
        if column is None or column.unit not in ("", main.unit):
            return self._unknown()
        values = self._grid.numbers(column, strict=False)
        if role == "mean":
            return values
        values[values < 0] = np.nan
        peak = values * (PEAK_PER[column.measure] if column.measure else self.peak_per(main))
        if role == "sigma":
            return peak
        return 2 * peak if (column.measure or main.measure) != "rms" else self._unknown()

    def seconds(self, role: str) -> _Floats:
        return self._timed(role)[1]

    def seconds_column(self, role: str) -> Column | None:
        return self._timed(role)[0]

    def _timed(self, role: str) -> tuple[Column | None, _Floats]:
        """The first such column that has a value in every row."""
        if role not in self._seconds:
            read = ((column, self._in_seconds(column)) for column in self._grid.with_role(role) if not column.name)
            self._seconds[role] = next(((c, each) for c, each in read if each is not None), (None, self._unknown()))
        return self._seconds[role]

    def _in_seconds(self, column: Column) -> _Floats | None:
        texts = self._grid.texts(column)
        is_clock = column.role == "time" and ":" in texts[0]
        if not is_clock and column.header.casefold() in ("date", "datum"):
            return None
        if is_clock:
            values = unwrap_midnight(np.array([clock_s(text) for text in texts]))
        else:
            values = self._grid.numbers(column, strict=False) * SECONDS_PER.get(column.unit or "s", np.nan)
        known = np.isfinite(values)
        if not known.all():
            if known.any():
                line = self._grid.rows[int(np.argmin(known))].line
                message = (
                    f"Left out {column.header!r:.60}: line {line} has no value. Fill it in, to allow for the sweep."
                )
                self._warn("left_out", message)
            return None
        if not column.unit and not is_clock:
            self._warn(
                "assumed_time", f"{column.header!r:.60} was read as seconds. If not, name it like {column.role}_ms."
            )
        return values - values.min() if is_clock else values

    def turns(self) -> _Floats:
        columns = self._grid.with_role("turns")
        return self._grid.numbers(columns[0], strict=False) if columns else self._unknown()

    def direction(self) -> _Floats:
        texts = self._texts("direction")
        return np.array([_DIRECTIONS.get(re.sub(r"(?<=.)[-_ ]", "", text.casefold()), 0.0) for text in texts])

    def _texts(self, role: str) -> list[str]:
        columns = self._grid.with_role(role)
        return self._grid.texts(columns[0]) if columns else [""] * len(self._grid.rows)

    def speed_column(self, channel: ChannelColumns, channels: Sequence[ChannelColumns]) -> Column:
        speeds = self._grid.speeds
        if len(speeds) == 1:
            return speeds[0]
        if own := [column for column in speeds if column.key and column.key == channel.key]:
            return own[0]
        nearest = [[s for s in speeds if s.index < each.pairs[1].first.index][-1:] for each in channels]
        if len(speeds) == len(channels) and [each for found in nearest for each in found] == speeds:
            return speeds[channels.index(channel)]
        return self._one_of(speeds)

    def _one_of(self, speeds: Sequence[Column]) -> Column:
        """Several columns may give one speed, in different units."""
        measured = [
            c for c in speeds if not re.search(r"(?i)set|cmd|nominal|demand|ref|soll|^(?:n|f|w)$", c.name or c.header)
        ] or speeds
        best = min(measured, key=lambda column: (column.unit != "rpm", not column.unit))
        rpm = self._rpm(best)
        for other in measured:
            values = self._grid.numbers(other, strict=False)
            factors = [RPM_PER[other.unit]] if other.unit else RPM_PER.values()
            if all(np.any(np.abs(values * factor - rpm) > 0.01 * rpm + 3) for factor in factors):
                raise FileFormatError(f"{listed(c.header for c in measured)} disagree. Choose one with `speed_column`.")
        return best

    def _rpm(self, column: Column) -> _Floats:
        unit, source = self._speed_unit(column)
        if source == "assumed":
            self._warn("assumed_speed_unit", f"{column.header!r:.60} was read as {unit}. If not, give `speed_unit`.")
        return self._grid.numbers(column) * RPM_PER[unit]

    def _speed_unit(self, column: Column) -> Taken:
        given = _own(column, "unit", column.unit) or (self._options.speed_unit and tidy_unit(self._options.speed_unit))
        stated = column.unit if column.unit in RPM_PER else ""
        self._note_override(column, given, stated, "`speed_unit`")
        header = column.header.casefold()
        usual = "Hz" if re.search(r"freq|^f$", header) else "rad/s" if re.search(r"omega|ω|^w$", header) else "rpm"
        return Taken.first_of(given, stated, usual)

    def _lag_rad(self, column: Column) -> _Floats:
        angles = self._grid.numbers(column)
        sense, source = self._sense(column)
        if source == "assumed":
            self._warn(
                "assumed_phase", "The phases were read as lag. If the instrument counts lead, set `phase` to lead."
            )
        unit = self._angle_unit(column).value
        return (angles if unit == "rad" else np.radians(angles)) * (-1 if sense == "lead" else 1)

    def _sense(self, column: Column) -> Taken:
        given = _own(column, "phase", column.sense) or self._options.phase
        self._note_override(column, given, column.sense, "`phase`")
        return Taken.first_of(given, column.sense or self._titled_sense(), "lag")

    def _angle_unit(self, column: Column) -> Taken:
        given = _own(column, "unit", column.unit) or self._options.phase_unit
        self._note_override(column, given, column.unit, "`phase_unit`")
        return Taken.first_of(given, column.unit, given or column.unit or self._phase_unit(column))

    def _titled_sense(self) -> str:
        titles = " ".join(cell for row in self._grid.titles for cell in row.cells).casefold()
        senses: set[str] = set(re.findall(r"phase(?: convention| angle| is| as| in)?\W{1,4}(lag|lead)", titles))
        return senses.pop() if len(senses) == 1 else ""

    def _phase_unit(self, column: Column) -> str:
        angles = np.concatenate(
            [self._grid.numbers(c, strict=False) for c in self._grid.with_role("phase") if not c.unit]
        )
        angles = angles[np.isfinite(angles)]
        if angles.any() and np.abs(angles).max() <= 4 * math.pi and np.any(angles % 1):
            raise FileFormatError(
                f"{column.header!r:.60} has no unit, and its angles are so small that they may be radians. "
                "Set `phase_unit` to rad or deg."
            )
        return "deg"

    def _warn(self, code: str, message: str) -> None:
        self.notes.append(Note(code, message))

    def _note_override(self, column: Column, given: str | None, stated: str | None, option: str) -> None:
        if given and stated and given != stated:
            message = f"{column.header!r:.60} says {stated}, but was read as {given}. Omit {option} to trust the file."
            self._warn("header_overridden", message)

    def _unknown(self) -> _Floats:
        return np.full(len(self._grid.rows), np.nan)

    def _bad_cell(self, column: Column, position: int, problem: str) -> FileFormatError:
        row = self._grid.rows[position]
        return FileFormatError(
            f"line {row.line}, column {column.header!r:.60}: {row.cell(column.index):.40} {problem}."
        )


def _own(column: Column, setting: str, value: str | None) -> str | None:
    """The value, if the user gave it for this very column."""
    return value if setting in column.given else None


def _refuse_factor(column: Column) -> None:
    """Some mean by `x1000` that the numbers were multiplied, and others that they still have to be."""
    if "unit" not in column.given and _FACTOR.search(column.header[:300]):
        raise FileFormatError(f"{column.header!r:.60} has a factor in its unit. Export the values in a plain unit.")
