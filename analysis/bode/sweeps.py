"""A run's widest sweep in each direction, ready to be compared with that of another run."""

from dataclasses import dataclass

import numpy as np

from analysis._arrays import span_of
from analysis.balancing.resample import binned
from analysis.bode.legs import sweep_legs
from analysis.notices import AnalysisError
from analysis.response import Response

_BIN = 0.003
"""Readings within this share of the speed are averaged. It is narrow beside a peak with 0.5 % of damping."""


@dataclass(frozen=True, eq=False)
class Sweep:
    direction: int
    knots: Response
    rate_rpm_s: float | None
    """None at one speed, and for readings without times."""


def sweeps_of(response: Response) -> dict[int, Sweep]:
    """The widest leg in each direction."""
    sound = response.usable[0] & (response.rpm > 0)
    if not sound.any():
        raise AnalysisError("A run has no reading without a flag on this channel. Choose another channel or run.")
    order = np.arange(len(sound)) if response.time_s is None else np.argsort(response.time_s, kind="stable")
    places = np.flatnonzero(sound[order])
    legs = sweep_legs(response.rpm[order[places]], response.z[:, order[places]])
    # The flagged readings inside a leg stay in it, because they mark the gaps that must not be bridged.
    parts = [response.take(order[places[leg.points][0] : places[leg.points][-1] + 1]) for leg in legs]
    parts = [part.take(np.isfinite(part.z[0])) for part in parts]
    if response.time_s is None and len(legs) > 2:  # A table in no order, or with repeats.
        return {1: _sweep(1, response.take(np.isfinite(response.z[0])))}
    by_width = sorted(zip(legs, parts, strict=True), key=lambda each: float(np.ptp(each[1].rpm)))
    widest = {leg.direction: part for leg, part in by_width}
    return {direction: _sweep(direction, widest[direction]) for direction in sorted(widest, reverse=True)}


def _sweep(direction: int, leg: Response) -> Sweep:
    if not direction:
        sound = leg.take(leg.usable[0])
        return Sweep(0, Response.of(sound.rpm.mean(), sound.z.mean()), None)
    rate = None
    if leg.time_s is not None and np.ptp(leg.rpm):
        # The time over the middle half of the range, which a dwell at either end does not lengthen.
        low, high = span_of(leg.rpm)
        middle = np.abs(leg.rpm - (low + high) / 2) <= (high - low) / 4
        chosen = middle if middle.sum() > 2 else slice(None)
        rate = float(np.ptp(leg.rpm[chosen]) / seconds) if (seconds := np.ptp(leg.time_s[chosen])) else None
    return Sweep(direction, binned(leg, _BIN), rate)
