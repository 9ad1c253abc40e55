"""Cells that hold more than a number: a unit, a whole vector, or an instrument's status."""

import re
from collections.abc import Sequence
from dataclasses import replace

from daq.files.tables.columns import Column, read_header
from daq.files.text.numbers import any_number, is_blank, split_vector, with_unit
from daq.files.text.rows import Row

_LOOKED_AT_ROWS = 50
_OF_THE_PHASE = re.compile(
    r"(?i)(?<![a-z])(?:phase|phs|angle|lag|lead|deg(?:rees?)?|rad|vector|complex)(?![a-z])|[°@∠]"
)


def split_vectors(columns: Sequence[Column], body: Sequence[Row]) -> list[Column]:
    """Give the second half of `6.7@44` or `3+4j` a column of its own, after the last. It changes the rows."""
    columns = list(columns)
    for column in list(columns):
        cells = [cell for row in body[:_LOOKED_AT_ROWS] if not is_blank(cell := row.cell(column.index))]
        vectors = [vector for cell in cells if (vector := split_vector(cell))]
        if column.role not in (None, "amplitude", "phase", "re", "im") or 2 * len(vectors) <= len(cells):
            continue
        # A column such as `Page` may hold `1/20`, so a slash needs a header that speaks of vibration.
        if "/" in vectors[0].mark and not (column.role or column.hinted):
            continue
        polar = vectors[0].mark != "j"
        first = read_header(column.index, f"{_OF_THE_PHASE.sub(' ', column.header)} amplitude")
        first = replace(first, header=column.header, role="amplitude" if polar else "re", given=column.given)
        angle = read_header(0, f"phase {column.header}")
        second = replace(
            first, index=len(columns), role="phase" if polar else "im", is_split_off=True, given=frozenset()
        )
        columns[column.index] = first
        columns.append(replace(second, unit=angle.unit, sense=angle.sense) if polar else second)
        for row in body:
            if vector := split_vector(row.cell(column.index)):
                put(row, column.index, vector.first)
                put(row, second.index, vector.second)
    return columns


def lift_unit(column: Column, body: Sequence[Row]) -> Column:
    """Take a unit that is typed after the numbers, as in `1200 rpm`, for the column's. It changes the rows.

    Cells in another unit stay as they are, for `in_unit`.
    """
    typed = (with_unit(row.cell(column.index)) for row in body[:_LOOKED_AT_ROWS])
    first = next(filter(None, typed), None)
    if first is None or column.role == "channel":
        return column
    stated = read_header(column.index, f"{column.header} ({first[1]})")
    if "role" in column.given:
        stated = replace(column, unit=read_header(0, f"({first[1]})", as_role=column.role).unit)
    if column.role in ("amplitude", "phase", "re", "im"):
        # The header of a column that `split_vectors` made speaks of both halves.
        own = read_header(0, f"{column.role} ({first[1]})")
        stated = replace(column, unit=own.unit, measure=own.measure or column.measure, sense=own.sense or column.sense)
    if column.unit and column.unit != stated.unit:
        return column
    for row in body:
        if (found := with_unit(row.cell(column.index))) and found[1] == first[1]:
            row.cells[column.index] = found[0]
    return stated


def put(row: Row, column: int, text: str) -> None:
    row.cells.extend([""] * (column + 1 - len(row.cells)))
    row.cells[column] = text


def is_unused(column: Column, body: Sequence[Row]) -> bool:
    """An input that was not connected reads zero throughout, like the second keyphasor of an analyser."""
    return not any(any_number(row.cell(column.index)) > 0 for row in body)
