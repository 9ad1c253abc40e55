"""The JSON of plots. Right and up are as seen from the motor."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.conventions import Rotation
from service.models import Interval, Model

_SIGNIFICANT_DIGITS = 4


class ProbeMount(Model):
    name: str
    angle_deg: float
    """Clockwise from the top."""


class Station(Model):
    """An X-Y pair. For a file without a rig's config, X is taken to look from the right and Y from the top."""

    name: str
    unit: str
    rotation: Rotation
    probes: list[ProbeMount]


class ShaftOrbit(Model):
    """The shaft centre about its mean. The keyphasor fires at every `points_per_turn`-th point, from the first."""

    rpm: float
    time_s: float | None
    points_per_turn: int
    right: list[float]
    up: list[float]


class StationOrbits(Station):
    orbits: list[ShaftOrbit]


class OrbitsPlot(Model):
    stations: list[StationOrbits]


class ScopeChannel(Model):
    name: str
    unit: str
    waveform: list[float]
    """About its mean; positive toward the probe."""
    spectrum_pp: list[float]


class Scope(Model):
    """Waveforms, spectra and direct orbits at one moment."""

    rpm: float | None
    """Null while the keyphasor marks no turn; there are then no pulses and no orbits."""
    time_s: float
    waveform_ms: list[float]
    pulses_ms: list[float]
    frequency_hz: list[float]
    channels: list[ScopeChannel]
    stations: list[StationOrbits]


class StationCentreline(Station):
    rpm: list[float]
    time_s: list[float | None] = []
    right: list[float]
    up: list[float]


class CentrelinePlot(Model):
    reference_rpm: float
    """The slowest speed measured, at which the shaft counts as being at the origin."""
    stations: list[StationCentreline]


class FullSpectrum(Model):
    rpm: float
    time_s: float | None = None
    frequency_hz: list[float]
    """Positive for forward whirl, negative for backward."""
    amplitude_pp: list[float]
    """The diameter of each circle."""


class StationCascade(Station):
    spectra: list[FullSpectrum]


class CascadePlot(Model):
    stations: list[StationCascade]


class TrendChannel(Model):
    name: str
    unit: str
    direct_pp: list[float | None]
    amplitude_pp: list[float | None]
    phase_lag_deg: list[float | None]
    flagged: list[bool]


class TrendPlot(Model):
    """From start to rest. A long run is thinned to the turns that vibrate most."""

    time_s: list[float]
    rpm: list[float]
    channels: list[TrendChannel]


class OrderCurve(Model):
    order: float
    amplitude_pp: list[float | None]
    phase_lag_deg: list[float | None]
    """Empty for a run without phase, like `unwrapped_lag_deg`."""
    unwrapped_lag_deg: list[float | None]


class AlarmLevels(Model):
    """Of the direct, uncompensated signal, and never of one order. They are those that the run was taken with."""

    measure: Literal["pp", "rms"]
    alert: float | None
    trip: float | None


class ChannelVectors(Model):
    name: str
    unit: str
    orders: list[OrderCurve]
    direct_pp: list[float | None]
    """The highest of any turn in the point, as the alarms see it. It is never compensated."""
    mean: list[float | None]
    """For a proximity probe, the gap."""
    flags: list[list[str]]
    levels: AlarmLevels | None


class RunLeg(Model):
    """Consecutive points in which the speed goes one way."""

    direction: Literal["up", "down", "steady"]
    first_point: int
    point_count: int


class VectorsPlot(Model):
    """The points that the speed cursor steps through, in the order measured. Each list has an entry for each."""

    whole_run: bool
    """Whether the points are single turns from start to rest. A run without speed steps has only those."""
    compensated: bool
    """Whether the orders are less the slow roll. A file may have been imported so."""
    rpm: list[float]
    start_s: list[float | None]
    end_s: list[float | None]
    legs: list[RunLeg]
    channels: list[ChannelVectors]
    stations: list[Station]
    operating_rpm: Interval | None
    has_samples: bool
    """Whether the run's recording is on this computer."""


class SpectralMapPlot(Model):
    """One probe's spectra along the run, uncompensated."""

    channel: str
    unit: str
    axis: Literal["frequency", "order"]
    lines: list[float]
    """In Hz, or in multiples of running speed."""
    rpm: list[float]
    time_s: list[float]
    amplitude_pp: list[list[float | None]]
    """A row for each moment, in time order. Null above half the sample rate."""


class SpectraPlot(Model):
    """One probe at one moment, uncompensated. A fixed tone reads true against frequency, and an order against order."""

    channel: str
    unit: str
    rpm: float
    time_s: float
    turns: int
    frequency_hz: list[float]
    by_frequency_pp: list[float | None]
    order: list[float]
    by_order_pp: list[float | None]


def rounded(values: ArrayLike) -> list[float]:
    """Finite values, with no more digits than a plot of them can show."""
    array = np.asarray(values, float)
    largest = float(np.abs(array).max(initial=0)) or 1.0
    decimals = min(30, _SIGNIFICANT_DIGITS - math.floor(math.log10(largest)))
    listed: list[float] = array.round(decimals).tolist()
    return listed


def rounded_or_none(values: ArrayLike) -> list[float | None]:
    known = np.isfinite(values)
    return [value if ok else None for value, ok in zip(rounded(np.where(known, values, 0)), known, strict=True)]
