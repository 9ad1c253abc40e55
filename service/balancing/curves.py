"""Vectors against speed, as documents."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.conventions import amplitude_pp, lag_deg
from service.balancing.results import Curve, Curves, Peak
from service.probes.units import leading_unit

_Vectors = NDArray[np.complex128]
_Numbers = NDArray[np.float64]


def curves_of(
    channels: Sequence[str], units: Sequence[str], rpm: _Numbers, z: _Vectors, error: _Numbers | None = None
) -> Curves:
    return Curves(
        rpm=rpm.round(1).tolist(),
        channels=[
            Curve(
                name=name,
                unit=units[row],
                amplitude_pp=_shortened(amplitude_pp(z[row])),
                phase_lag_deg=_shortened(lag_deg(z[row]).round(1) % 360),
                error_pp=None if error is None else _shortened(amplitude_pp(error[row])),
            )
            for row, name in enumerate(channels)
        ],
    )


def peak_of(
    channels: Sequence[str], units: Sequence[str], rpm: _Numbers, z: _Vectors, compensated: Collection[str]
) -> Peak:
    """The largest in the leading unit. `compensated` are the channels from which a slow roll was subtracted."""
    unit = leading_unit(units)
    sizes = np.where([[each == unit] for each in units], np.abs(z), np.nan)
    row, column = np.unravel_index(np.nanargmax(sizes), z.shape)
    name, size_pp = channels[int(row)], amplitude_pp(z[row, column])
    return Peak(amplitude_pp=size_pp, unit=unit, channel=name, rpm=rpm[column], compensated=name in compensated)


def peak_kind(peak: Peak) -> str:
    return {True: "compensated 1X", False: "uncompensated 1X", None: "1X"}[peak.compensated]


def in_words(amplitude: float, digits: int = 3) -> str:
    """Never with an exponent."""
    return np.format_float_positional(amplitude, precision=digits, fractional=False, trim="-")


def _shortened(values: _Numbers) -> list[float | None]:
    return [float(f"{value:.5g}") if np.isfinite(value) else None for value in values]
