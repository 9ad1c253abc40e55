"""A response table, and what a user can say about one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from daq.files.corrections import ColumnOptions
from daq.files.reading import Note
from daq.files.text.numbers import Decimal
from daq.units import Motion


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Each settles what a table leaves open, and overrides what it states.

    Attributes:
        unit: Of the amplitudes.
        amplitude: Whether they are zero-to-peak, peak-to-peak or RMS.
        speed_column: The header of the speed to use, where there are several.
        sheet: A workbook's sheet, by name or by number from 1.
        columns: Corrections of single columns, by header or by number from 1.
        quantity: What the channels measure whose unit and column do not say.
    """

    unit: str | None = None
    amplitude: Literal["pk", "pp", "rms"] | None = None
    phase: Literal["lag", "lead"] | None = None
    phase_unit: Literal["deg", "rad"] | None = None
    speed_unit: Literal["rpm", "hz", "rad/s"] | None = None
    speed_column: str | None = None
    decimal: Decimal | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, ColumnOptions] = field(default_factory=dict)
    quantity: Motion | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Readings against speed. The last axis of each array counts points; NaN stands for what the file does not give.

    Attributes:
        vectors: Shape (channels, orders, points); the zero-to-peak `z` with `x = Re(z·e^{j·order·θ})`.
        has_phase: False for amplitudes alone, whose `z` is real.
        direction: 1 up, -1 down, 0 steady or not known.
        sigma: Shape (channels, points), like those below: the RMS error of the 1X `z`.
        flags: The text of each reading's `flags` cell.
    """

    channels: tuple[str, ...]
    units: tuple[str, ...]
    orders: tuple[float, ...]
    has_phase: bool
    rpm: NDArray[np.float64]
    time_s: NDArray[np.float64]
    duration_s: NDArray[np.float64]
    turns: NDArray[np.float64]
    direction: NDArray[np.float64]
    vectors: NDArray[np.complex128]
    sigma: NDArray[np.float64]
    direct_pp: NDArray[np.float64]
    mean: NDArray[np.float64]
    flags: NDArray[np.object_]
    notes: tuple[Note, ...] = field(default=())
