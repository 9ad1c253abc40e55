"""Put the user's word on single columns in place of what their headers say."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast, get_args

from daq.errors import FileFormatError
from daq.files.corrections import ColumnOptions, TableRole
from daq.files.reading import folded, listed
from daq.files.tables.columns import Column, Role, read_header
from daq.units import RPM_PER, SECONDS_PER, parse_unit

_OF_A_VECTOR = ("channel", "order", "unit", "amplitude", "quantity")
SETTINGS: dict[str, tuple[str, ...]] = {
    "amplitude": _OF_A_VECTOR,
    "re": _OF_A_VECTOR,
    "im": ("channel", "order"),
    "phase": ("channel", "order", "unit", "phase"),
    **dict.fromkeys(("speed", "time", "duration"), ("unit",)),
    **dict.fromkeys(("direct", "mean", "sigma"), ("channel",)),
}
"""What can be said of a column, by its role."""
UNITS: dict[str, tuple[str, ...]] = {
    "speed": tuple(RPM_PER),
    "phase": ("deg", "rad"),
    **dict.fromkeys(("time", "duration"), tuple(SECONDS_PER)),
}
"""For the roles that allow only some."""
_ONLY_ONE = ("speed", "time", "duration", "turns", "direction", "unit", "motion", "order")
_FIRSTS = ("amplitude", "re")
_OF_A_READING = ("speed", "amplitude", "phase", "re", "im")


def with_roles(columns: Sequence[Column], corrections: Mapping[str, ColumnOptions]) -> list[Column]:
    """The roles come first, because they decide how a header and its cells are read."""
    columns = list(columns)
    roles = {i: each.role for key, each in corrections.items() if each.role and (i := _index(columns, key)) is not None}
    for i, column in enumerate(columns):
        if i in roles and "role" not in column.given:
            columns[i] = _as_role(column, roles[i])
        elif i not in roles and column.role in _ONLY_ONE and column.role in roles.values():
            columns[i] = replace(column, role="other")
    # The header of a phase need not name its channel. Without a name, it goes with the amplitude before it.
    keys = {column.key for column in columns if column.role in _FIRSTS or column.hinted}
    return [
        replace(column, name="") if "role" in column.given and column.role in ("phase", "im") and column.key not in keys
        else column
        for column in columns
    ]  # fmt: skip


def corrected(columns: Sequence[Column], corrections: Mapping[str, ColumnOptions], width: int) -> list[Column]:
    """Columns from `width` on were split off others, such as the phase of `6.7@44`."""
    columns = with_roles(columns, corrections)
    own: dict[int, ColumnOptions] = {}
    for key, correction in corrections.items():
        if (index := _index(columns, key)) is None:
            raise FileFormatError(
                f"there is no column {key!r:.60}. In `columns`, give a number from 1 to {len(columns)}, or a header "
                f"that stands once among {listed(column.header for column in columns[:width])}."
            )
        if index in own:
            raise FileFormatError(f"column {index + 1} stands twice in `columns`. Give it once.")
        own[index] = correction
    for half in columns[width:]:
        whole = next((each.index for each in columns[:width] if each.header == half.header), -1)
        if half.role == "phase" and whole in own and own[whole].phase:
            own[half.index] = replace(own.get(half.index, ColumnOptions()), phase=own[whole].phase)
            own[whole] = replace(own[whole], phase=None)
    columns = [_noting_swap(each, own[each.index].channel, columns) if each.index in own else each for each in columns]
    names = _new_names(columns, own)
    columns = [
        replace(column, name=names[column.key]) if column.key in names and _is_of_a_channel(column) else column
        for column in columns
    ]
    return [_with_settings(column, own[column.index]) if column.index in own else column for column in columns]


def _index(columns: Sequence[Column], key: str) -> int | None:
    if key.isascii() and key.isdecimal():
        return int(key) - 1 if 1 <= int(key) <= len(columns) else None
    # The halves of a vector share their header, and count as one.
    found = [each for each in columns if folded(each.header) == folded(key) and not each.is_split_off]
    return found[0].index if len(found) == 1 else None


def _as_role(column: Column, role: str) -> Column:
    if role not in get_args(TableRole):
        raise FileFormatError(
            f"a response table has no column of {role}. If it is a recording, set `read_as` to recording."
        )
    own = cast(Role, "other" if role == "ignore" else role)
    if column.role != own:
        # A correction by number may have been meant for a file whose columns stand in another order.
        overridden = ((column.role, role),) if column.role in _OF_A_READING and role != "ignore" else ()
        read_again = read_header(column.index, column.header, as_role=own)
        column = replace(read_again, is_split_off=column.is_split_off, overridden=overridden)
    name = "" if role in _ONLY_ONE and role != "speed" else column.name
    return replace(column, name=name, hinted=False, given=frozenset({"role"}))


def _is_of_a_channel(column: Column) -> bool:
    return column.hinted or "channel" in SETTINGS.get(column.role or "", ())


def _noting_swap(column: Column, channel: str | None, columns: Sequence[Column]) -> Column:
    """A new name is usual. The name that the header gives to another channel is more likely a mistake."""
    key = replace(column, name=channel or "").key
    others = {each.key for each in columns if each.role in _FIRSTS or each.hinted} - {"", column.key}
    if channel and column.key and key in others:
        return replace(column, overridden=(*column.overridden, (f"channel {column.name!r:.60}", repr(channel))))
    return column


def _new_names(columns: Sequence[Column], own: Mapping[int, ColumnOptions]) -> dict[str, str]:
    """By key. A channel's other columns follow its 1X amplitude, where they can be told from other channels'."""
    firsts = [c for c in columns if (c.role in _FIRSTS or (c.hinted and not c.role)) and c.order in (None, 1)]
    keys = [column.key for column in firsts]
    return {
        column.key: name
        for column in firsts
        if keys.count(column.key) == 1 and column.index in own and (name := own[column.index].channel)
    }


def _with_settings(column: Column, own: ColumnOptions) -> Column:
    if own.role == "ignore":
        return column
    role = column.role or "amplitude"
    own.check_suits(column.header, "ignored" if role == "other" else role, SETTINGS.get(role, ()))
    unit = parse_unit(own.unit or "")
    if own.unit and role in UNITS and unit.symbol not in UNITS[role]:
        raise FileFormatError(
            f"{own.unit!r:.60} is no unit of {role}. In `columns`, give {column.header!r:.60} one of "
            f"{', '.join(UNITS[role])}."
        )
    measure = own.amplitude or unit.measure
    values = {"unit": unit.symbol, "amplitude": measure, "phase": own.phase}
    stated = {"unit": column.unit, "amplitude": column.measure, "phase": column.sense}
    overridden = [(old, new) for key, new in values.items() if new and (old := stated[key]) and old != new]
    return replace(
        column,
        name=own.channel or column.name,
        order=own.order or column.order,
        unit=unit.symbol or column.unit,
        measure=measure or column.measure,
        sense=own.phase or column.sense,
        motion=own.quantity,
        given=column.given | (own.given - set(values)) | {key for key, value in values.items() if value},
        overridden=(*column.overridden, *overridden),
    )
