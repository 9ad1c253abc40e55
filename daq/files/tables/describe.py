"""What is understood of each column of a table, as far as it can be read at all."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from daq.errors import FileFormatError
from daq.files.corrections import Source, Taken
from daq.files.formats import format_of
from daq.files.tables.channels import ChannelColumns, group_channels
from daq.files.tables.columns import Column
from daq.files.tables.corrections import SETTINGS
from daq.files.tables.grid import Grid, grid_of, rough_grid
from daq.files.tables.model import TableOptions
from daq.files.tables.read import rows_of
from daq.files.tables.values import Values
from daq.files.text.rows import head_of, printable

_SHOWN_ROWS = 5


@dataclass(frozen=True)
class DescribedColumn:
    """`settings` has those that a column of its role can have."""

    header: str
    role: Taken
    used: bool
    settings: dict[str, Taken]
    cells: list[str]


def describe_table(path: Path, options: TableOptions) -> list[DescribedColumn]:
    """It goes the way of `read_table`, and where that is refused, shows what the headers say."""
    with np.errstate(all="ignore"):
        if (grid := _grid(path, options)) is None:
            return []
        values, channels = Values(grid, options), []
        with suppress(FileFormatError):
            channels = group_channels(grid.columns)[0]
        used = _used(grid, values, channels)
        stacked = len(channels) == 1 and bool(grid.with_role("channel"))
        return [_described(grid, values, column, used, stacked=stacked) for column in grid.columns]


def _grid(path: Path, options: TableOptions) -> Grid | None:
    try:
        rows, delimiter, _ = rows_of(path, options)
    except FileFormatError:
        try:
            rows, delimiter = head_of(path, options.encoding) if format_of(path) == "delimited" else ([], "")
        except FileFormatError:
            return None
    # A wrong correction must not hide the columns, or it could not be put right.
    roles = {key: type(each)(role=each.role) for key, each in options.columns.items()}
    for columns in (options.columns, roles, {}):
        for build in (grid_of, rough_grid):
            with suppress(FileFormatError):
                copied = [row._replace(cells=list(row.cells)) for row in rows]
                return build(copied, delimiter, replace(options, columns=columns))
    return None


def _used(grid: Grid, values: Values, channels: Sequence[ChannelColumns]) -> dict[int, Column]:
    """By index, with the role and the channel that each has in the end."""
    used = [*grid.with_role("channel")]
    used += [each[0] for role in ("unit", "motion", "order", "direction", "turns") if (each := grid.with_role(role))]
    used += [column for role in ("time", "duration") if (column := values.seconds_column(role))]
    used += [] if channels else grid.speeds
    for channel in channels:
        own = [each for pair in channel.pairs.values() for each in (pair.first, pair.second) if each]
        own += [c for role, c in channel.extras.items() if role == "flags" or _is_read(values, channel, role)]
        orders = {
            each.index: order for order, pair in channel.pairs.items() for each in (pair.first, pair.second) if each
        }
        used += [replace(each, name=channel.name, order=orders.get(each.index)) for each in own]
        with suppress(FileFormatError):
            used += [values.speed_column(channel, channels)] if grid.speeds else []
    return {column.index: column for column in used}


def _is_read(values: Values, channel: ChannelColumns, role: str) -> bool:
    return bool(np.isfinite(values.extra(channel, role)).any())


def _described(
    grid: Grid, values: Values, column: Column, used: dict[int, Column], *, stacked: bool
) -> DescribedColumn:
    final = used.get(column.index, column)
    role = "speed" if column in grid.speeds else {None: "ignore", "other": "ignore"}.get(final.role, final.role or "")

    def source(setting: str, *, stated: object) -> Source:
        return "given" if setting in column.given else "file" if stated else "assumed"

    settings = values.taken(final, role) | {
        "channel": Taken(printable(final.name), source("channel", stated=True)),
        "order": Taken(f"{final.order or 1:g}", source("order", stated=column.order)),
    }
    return DescribedColumn(
        header=printable(column.header) + ", second part" * column.is_split_off,
        role=Taken(role, source("role", stated=column.role or role == "ignore")),
        used=column.index in used,
        settings={key: settings[key] for key in SETTINGS.get(role, ()) if key != "channel" or not stacked},
        cells=[printable(row.cell(column.index)) for row in grid.rows[:_SHOWN_ROWS]],
    )
