"""One run less another, at the same speeds and in the same direction."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from analysis._arrays import Complexes, Floats, span_of
from analysis.balancing.resample import at_speeds, binned
from analysis.bode.legs import sweep_legs
from analysis.notices import AnalysisError, Notice
from analysis.response import Response

_BIN = 0.003
"""Readings within this share of the speed are averaged. It is narrow beside a peak with 0.5 % of damping."""
_MOST_INTERPOLATION_ERROR = 0.05
_NOISE_SIGMAS = 4
_SAME_SPEED = 0.01
_SAME_RATE = 1.25
_WAYS = {1: "up", -1: "down"}


@dataclass(frozen=True, eq=False)
class LegDifference:
    """One direction of a `vector_difference`. Vectors are zero-to-peak.

    Attributes:
        direction: That of the reference run: 1 up, -1 down, and 0 at one speed.
        rpm: Rising speeds that both runs cover.
        reference, run: The two vectors at those speeds. Both are NaN where one is flagged, or its neighbours are too
            far apart to interpolate.
    """

    direction: int
    rpm: Floats
    reference: Complexes
    run: Complexes

    @property
    def difference(self) -> Complexes:
        """What must be added to the reference to give the run."""
        return self.run - self.reference


@dataclass(frozen=True, eq=False)
class VectorDifference:
    """The result of `vector_difference`.

    Attributes:
        legs: One for each direction that the runs share.
        warnings: Reasons why the runs may differ although the rotor does not.
    """

    legs: tuple[LegDifference, ...]
    warnings: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class _Sweep:
    direction: int
    knots: Response
    rate_rpm_s: float | None
    """None at one speed, and for readings without times."""


def vector_difference(reference: Response, run: Response) -> VectorDifference:
    """Subtract a reference run from a run, as vectors.

    The run with more speeds is interpolated to those of the other. Flagged readings are left out. A run-up is never
    subtracted from a run-down, because a sweep moves each peak in its own direction.

    Args:
        reference, run: One channel each, in one unit and with one phase reference. Steady readings have no `time_s`.

    Returns:
        Both vectors and their difference. Of several sweeps in one direction, the widest is used.

    Raises:
        AnalysisError: A run has no phase or several channels, or the runs share no direction or no speed.

    Example:
        >>> before, after = Response.of([1000, 1100], [1, 2j]), Response.of([1000, 1100], [4, 2j])
        >>> abs(vector_difference(before, after).legs[0].difference).round(6).tolist()
        [3.0, 0.0]

    Source:
        Rotorscope's own rule; see docs/looking-at-a-run.md.
    """
    if len(reference.channels) != 1 or len(run.channels) != 1:
        raise AnalysisError("A vector difference is of one channel. Select one from each run.")
    if not (reference.has_phase and run.has_phase):
        raise AnalysisError("A vector difference needs the phase of both runs. Measure with a keyphasor.")
    pairs = _paired(_sweeps(reference), _sweeps(run))
    legs = tuple(leg for pair in pairs if (leg := _subtracted(*pair)).rpm.size)
    if not legs:
        ranges = " and ".join(_range_of(each) for each in pairs[0])
        raise AnalysisError(
            f"The runs have no readings at the same speeds, or near enough to interpolate. They cover {ranges}. "
            "Repeat the runs with the same profile."
        )
    doubts = {notice.code: notice for pair in pairs for notice in _doubts(*pair)}
    return VectorDifference(legs, tuple(doubts.values()))


def _sweeps(response: Response) -> dict[int, _Sweep]:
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


def _sweep(direction: int, leg: Response) -> _Sweep:
    if not direction:
        sound = leg.take(leg.usable[0])
        return _Sweep(0, Response.of(sound.rpm.mean(), sound.z.mean()), None)
    rate = None
    if leg.time_s is not None and np.ptp(leg.rpm):
        # The time over the middle half of the range, which a dwell at either end does not lengthen.
        low, high = span_of(leg.rpm)
        middle = np.abs(leg.rpm - (low + high) / 2) <= (high - low) / 4
        chosen = middle if middle.sum() > 2 else slice(None)
        rate = float(np.ptp(leg.rpm[chosen]) / seconds) if (seconds := np.ptp(leg.time_s[chosen])) else None
    return _Sweep(direction, binned(leg, _BIN), rate)


def _paired(references: dict[int, _Sweep], runs: dict[int, _Sweep]) -> list[tuple[_Sweep, _Sweep]]:
    if pairs := [(sweep, runs[direction]) for direction, sweep in references.items() if direction in runs]:
        return pairs
    reference, run = (max(each.values(), key=lambda sweep: np.ptp(sweep.knots.rpm)) for each in (references, runs))
    if reference.rate_rpm_s and run.rate_rpm_s:
        raise AnalysisError(
            f"The reference sweeps {_WAYS[reference.direction]} and the other run {_WAYS[run.direction]}, so their "
            "vectors differ even on one rotor. Compare runs in the same direction."
        )
    return [(reference, run)]


def _subtracted(reference: _Sweep, run: _Sweep) -> LegDifference:
    both = (reference.knots, run.knots)
    low, high = max(each.rpm[0] for each in both), min(each.rpm[-1] for each in both)
    rpm = min((each.rpm for each in both), key=lambda each: (len(each) > 1, np.sum((each >= low) & (each <= high))))
    before, after = (at_speeds(each, rpm)[0] for each in both)
    size = np.maximum(np.abs(before[0]), np.abs(after[0]))
    known = np.maximum(*(_interpolation_error(each, rpm) for each in both)) <= _MOST_INTERPOLATION_ERROR * size
    between = np.maximum.accumulate(known) & np.maximum.accumulate(known[::-1])[::-1]
    vectors = np.where(known, [before[0], after[0]], np.nan)[:, between]
    return LegDifference(reference.direction, rpm[between], *vectors)


def _interpolation_error(knots: Response, rpm: Floats) -> Floats:
    """From how far every other reading lies off the curve through the rest, beyond its noise."""
    known = knots.take(np.isfinite(knots.z[0]))
    speeds, z = known.rpm, known.z[0]
    if len(z) < 2:
        return np.zeros(len(rpm))
    miss = np.full(len(z), np.abs(np.diff(z)).max())
    if len(z) > 3:
        for own, others in ((slice(0, None, 2), slice(1, None, 2)), (slice(1, None, 2), slice(0, None, 2))):
            miss[own] = np.abs(scipy.interpolate.CubicSpline(speeds[others], z[others])(speeds[own]) - z[own])
        miss[[0, -1]] = miss[[1, -2]]  # The ends were extrapolated.
    miss = np.maximum(miss - _NOISE_SIGMAS * (0 if known.sigma is None else known.sigma[0]), 0)
    share, left = np.modf(np.interp(rpm, speeds, np.arange(len(z))))
    around = np.maximum(miss, np.append(miss[1:], 0))[left.astype(int)]
    # It is nothing at a reading. Between two, all the readings do at least four times as well as half of them.
    error: Floats = around * share * (1 - share)
    return error


def _doubts(reference: _Sweep, run: _Sweep) -> Iterator[Notice]:
    rates = [reference.rate_rpm_s, run.rate_rpm_s]
    swept = [rate for rate in rates if rate]
    if len(swept) == 1 or (swept and max(swept) > _SAME_RATE * min(swept)):
        first, second = (f"sweeps at {rate:.0f} rpm/s" if rate else "is steady or has no times" for rate in rates)
        yield Notice(
            "sweeps_differ",
            f"The reference {first}, and the other run {second}. Near a critical speed, that alone can make the "
            "vectors differ. Repeat the runs with the same profile.",
        )
    if not (reference.direction or run.direction) and abs(run.knots.rpm / reference.knots.rpm - 1)[0] > _SAME_SPEED:
        yield Notice(
            "speeds_differ",
            f"The runs were held at {_range_of(reference)} and {_range_of(run)}. That alone makes the vectors differ. "
            "Repeat the runs at the same speed.",
        )


def _range_of(sweep: _Sweep) -> str:
    low, high = span_of(sweep.knots.rpm)
    return f"{low:.0f} to {high:.0f} rpm" if sweep.direction else f"{low:.0f} rpm"
