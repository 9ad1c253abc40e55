"""What a user can say about one column of a file, and what was understood of it."""

from dataclasses import dataclass, fields
from typing import Literal, NamedTuple

from daq.errors import FileFormatError
from daq.units import Measure, Motion, motion_of, with_motion, without_motion

TableRole = Literal[
    "speed", "amplitude", "phase", "re", "im", "time", "channel", "unit", "motion", "order", "direct", "mean", "sigma",
    "duration", "turns", "direction", "flags", "ignore",
]  # fmt: skip
RecordingRole = Literal["vibration", "keyphasor", "index", "speed", "time", "ignore"]
Source = Literal["file", "assumed", "given", "rig"]


@dataclass(frozen=True, kw_only=True)
class ColumnOptions:
    """Each overrides the file, and the options that are given for all columns.

    Attributes:
        channel: Columns of a table with the same one belong together. For a recording, it is a new name.
        amplitude: Whether the values are zero-to-peak, peak-to-peak or RMS.
    """

    role: TableRole | RecordingRole | None = None
    channel: str | None = None
    order: float | None = None
    unit: str | None = None
    amplitude: Measure | None = None
    phase: Literal["lag", "lead"] | None = None
    quantity: Motion | None = None

    @property
    def given(self) -> frozenset[str]:
        return frozenset(each.name for each in fields(self) if getattr(self, each.name) is not None)

    def check_suits(self, header: str, role: str, settings: tuple[str, ...]) -> None:
        if stray := sorted(self.given - {"role", *settings}):
            raise FileFormatError(
                f"{header!r:.60} is read as {role}, which has no {stray[0]}. Correct its role in `columns`, or omit "
                f"its {stray[0]}."
            )


class Taken(NamedTuple):
    """A setting as it is used, and where it came from. The value is empty where nothing says."""

    value: str
    source: Source

    @classmethod
    def first_of(cls, given: str | None, stated: str | None, usual: str) -> "Taken":
        return cls(given, "given") if given else cls(stated, "file") if stated else cls(usual, "assumed")


def unit_with_quantity(header: str, unit: str, quantity: Motion) -> str:
    """A unit of motion already says what is measured, and must agree."""
    if motion_of("", stated := with_motion(without_motion(unit), quantity)) != quantity:
        raise FileFormatError(
            f"{header!r:.60} is in {unit}, which is no {quantity}. Correct its unit or its quantity in `columns`."
        )
    return stated
