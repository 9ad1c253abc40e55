"""The numbers in the rows of a text recording, and what to make of a row that holds something else."""

import io
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from daq.errors import FileFormatError
from daq.files.reading import Note, cut_off
from daq.files.recordings.timebase import unwrap_midnight
from daq.files.text.clean_rows import clean_rows
from daq.files.text.header import wrong_width
from daq.files.text.numbers import Decimal, clock_s, in_unit, is_blank, is_not_finite, is_number, not_a_number, number
from daq.files.text.rows import SPACES, Row, split_rows
from daq.source import SourceChannel
from daq.units import parse_unit

_ROWS_COMPARED = 30
_MOST_FOOTER_ROWS = 50
_DECIMALS = re.compile(r"[.,]\d*(?:[eE][+-]?\d*)?$")
_LEVELS = {"true": 1.0, "false": 0.0, "high": 1.0, "low": 0.0}


@dataclass(frozen=True)
class Layout:
    """Where the samples stand. `width` counts every column; `clocks` are the columns that hold times of day."""

    delimiter: str
    decimal: Decimal
    width: int
    columns: Sequence[int]
    channels: Sequence[SourceChannel]
    clocks: frozenset[int] = frozenset()
    typed_units: Mapping[int, str] = field(default_factory=dict)
    """By column: the unit that follows its numbers, as in `0.0001 sec`."""
    header: Sequence[Row] = ()
    """Its rows, which a logger may repeat further down."""


def is_sample(cell: str) -> bool:
    return is_number(cell) or is_not_finite(cell) or cell.casefold() in _LEVELS


def _ends_short(lines: Sequence[str]) -> bool:
    """Whether the file breaks off within its last number, which then has fewer decimals than those above it."""
    if lines[-1].endswith(("\n", "\0")):
        return lines[-1].endswith("\0")
    tails = [_DECIMALS.search(line[-40:].rstrip()) for line in lines[-_ROWS_COMPARED:]]
    *above, last = (len(tail[0]) if tail else 0 for tail in tails)
    return len(above) > 20 and len(set(above)) == 1 and last < above[0] and lines[-1][-1] in "0123456789.,-"


class SampleRows:
    """Reads a batch of lines by the quickest of three ways that can.

    Clean rows go through `clean_rows`, and rows with quotes, gaps or unused text through NumPy. Any other batch is read
    cell by cell, which can also say where it is wrong.
    """

    def __init__(self, layout: Layout, first_line: int) -> None:
        self._layout = layout
        self._names = [channel.name for channel in layout.channels]
        self._line = first_line
        self._above = ""
        self._footer: list[tuple[int, FileFormatError]] = []
        self._cut = False
        self._clocks_s = dict.fromkeys((layout.columns.index(column) for column in layout.clocks), 0.0)

    def parse(self, text: str) -> NDArray[np.float64]:
        """The samples in the next lines: a row for each, and a column for each channel."""
        if (values := self._clean(text)) is not None:
            self._line += len(values)
        else:
            lines = list(io.StringIO(text))
            values = self._parse_lines(lines)
            self._line += len(lines)
        self._above = text
        for index, last_s in self._clocks_s.items() if len(values) else ():
            values[:, index] = unwrap_midnight(values[:, index], last_s)
            self._clocks_s[index] = values[-1, index]
        return values

    def notes(self) -> list[Note]:
        notes = [cut_off("its last, unfinished row was left out")] if self._cut else []
        if self._footer:
            message = f"The text from line {self._footer[0][0]} on was left out as a footer. Check that it is one."
            notes.append(Note("left_out", message))
        return notes

    def _clean(self, text: str) -> NDArray[np.float64] | None:
        layout = self._layout
        if self._footer or layout.clocks or (values := clean_rows(text, layout.delimiter, layout.decimal)) is None:
            return None
        fewest = layout.width if layout.delimiter == SPACES else max(layout.columns) + 1
        if not fewest <= values.shape[1] <= layout.width:
            return None
        return values if list(layout.columns) == list(range(values.shape[1])) else values[:, layout.columns]

    def _parse_lines(self, lines: list[str]) -> NDArray[np.float64]:
        values = None if self._footer else self._plain(lines)
        if values is not None:
            return values
        above = list(io.StringIO(self._above)) if len(lines) < _ROWS_COMPARED else []
        if _ends_short([*above, *lines]):
            self._cut = True
            return self._parse_lines(lines[:-1]) if lines[:-1] else np.empty((0, len(self._names)))
        unfinished = 0 if lines[-1].endswith("\n") else self._line + len(lines) - 1
        rows = split_rows(lines, self._layout.delimiter, self._line)
        parsed = [each for row in rows if (each := self._samples(row, row.line == unfinished))]
        return np.array(parsed, dtype=np.float64).reshape(-1, len(self._names))

    def _plain(self, lines: list[str]) -> NDArray[np.float64] | None:
        layout = self._layout
        text = "".join(lines)
        if layout.clocks or not text.endswith("\n"):
            return None
        if layout.typed_units:
            # Only if every cell has the same unit, because an instrument may change from mV to V.
            unit, *others = set(layout.typed_units.values())
            text, count = re.subn(rf'(?<=[\d.]) ?{re.escape(unit)}(?=[\t\n,;|" ])', "", text)
            if others or count != len(lines) * len(layout.typed_units):
                return None
            lines = text.splitlines(keepends=True)
        spaces = layout.delimiter == SPACES
        if (
            not spaces
            and max(line.rstrip(f"{layout.delimiter}\n").count(layout.delimiter) for line in lines) >= layout.width
        ):
            return None
        if layout.decimal == "comma":
            if "." in text or layout.delimiter == ",":
                return None
            lines = text.replace(",", ".").split("\n")
        try:
            with warnings.catch_warnings(action="ignore"):
                values = np.loadtxt(
                    lines,
                    delimiter=None if spaces else layout.delimiter,
                    usecols=None if spaces else layout.columns,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                )
        except ValueError:
            return None
        whole = len(values) == sum(1 for line in lines if line.strip())
        return values if whole and values.shape[1] == len(layout.columns) else None

    def _samples(self, row: Row, unfinished: bool) -> list[float]:
        layout = self._layout
        cells = [row.cell(column) for column in layout.columns]
        if row.is_comment and not any(map(is_sample, row.cells[1:])):
            return []
        if any(row.cells == each.cells for each in layout.header) and not self._footer:
            return []
        values = [self._value(column, cell) for column, cell in zip(layout.columns, cells, strict=True)]
        if unfinished and (not cells[-1] or values[-1] is None) and values[0] is not None:
            self._cut = True
            return []
        if None in values:
            at = values.index(None)
            self._add_to_footer(row, not_a_number(row.line, self._names[at], cells[at], layout.decimal))
            return []
        if self._footer:
            raise self._footer[0][1]
        if len(row.cells) > layout.width or (layout.delimiter == SPACES and len(row.cells) < layout.width):
            raise wrong_width(row.line, len(row.cells), layout.width)
        return [value for value in values if value is not None]

    def _add_to_footer(self, row: Row, error: FileFormatError) -> None:
        """Text is a footer only if no samples follow it, and if it does not begin like a row of samples."""
        self._footer.append((row.line, error))
        if is_number(row.cells[0]) or len(self._footer) > _MOST_FOOTER_ROWS:
            raise self._footer[0][1]

    def _value(self, column: int, cell: str) -> float | None:
        if column in self._layout.clocks:
            return None if math.isnan(seconds := clock_s(cell)) else seconds
        if (value := number(cell, self._layout.decimal)) is not None:
            return value
        if column in self._layout.typed_units and not is_blank(cell):
            return in_unit(cell, parse_unit(self._layout.typed_units[column]), self._layout.decimal)
        return math.nan if is_blank(cell) or is_not_finite(cell) else _LEVELS.get(cell.casefold())
