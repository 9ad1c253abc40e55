"""One run less another, at the same speeds and in the same direction."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from analysis._arrays import Complexes, Floats, span_of
from analysis.bode.interpolation import interpolated
from analysis.bode.sweeps import Sweep, sweeps_of
from analysis.notices import AnalysisError, Notice
from analysis.response import Response

_MOST_INTERPOLATION_ERROR = 0.1
"""As a share of the larger vector."""
_SMALL = 0.01
"""A vector counts as at least this share of the highest, so that noise near zero leaves no gaps."""
_HIGH = 0.5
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
        interpolation_error: How far interpolation may have moved the difference. It is zero at a speed that both
            runs measured. It does not include the noise of the readings.
    """

    direction: int
    rpm: Floats
    reference: Complexes
    run: Complexes
    interpolation_error: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def difference(self) -> Complexes:
        """What must be added to the reference to give the run."""
        return self.run - self.reference


@dataclass(frozen=True, eq=False)
class VectorDifference:
    """The result of `vector_difference`.

    Attributes:
        legs: One for each direction that the runs share.
        warnings: Reasons why the runs may differ although the rotor does not, and speeds that were left out.
    """

    legs: tuple[LegDifference, ...]
    warnings: tuple[Notice, ...]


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
    pairs = _paired(sweeps_of(reference), sweeps_of(run))
    found = [_subtracted(*pair) for pair in pairs]
    legs = tuple(leg for leg, _ in found if leg.rpm.size)
    if not legs:
        ranges = " and ".join(_range_of(each) for each in pairs[0])
        raise AnalysisError(
            f"The runs have no readings at the same speeds, or near enough to interpolate. They cover {ranges}. "
            "Repeat the runs with the same profile."
        )
    doubts = {notice.code: notice for pair in pairs for notice in _doubts(*pair)}
    return VectorDifference(legs, (*doubts.values(), *_gaps(np.concatenate([missed for _, missed in found]))))


def _paired(references: dict[int, Sweep], runs: dict[int, Sweep]) -> list[tuple[Sweep, Sweep]]:
    if pairs := [(sweep, runs[direction]) for direction, sweep in references.items() if direction in runs]:
        return pairs
    reference, run = (max(each.values(), key=lambda sweep: np.ptp(sweep.knots.rpm)) for each in (references, runs))
    if reference.rate_rpm_s and run.rate_rpm_s:
        raise AnalysisError(
            f"The reference sweeps {_WAYS[reference.direction]} and the other run {_WAYS[run.direction]}, so their "
            "vectors differ even on one rotor. Compare runs in the same direction."
        )
    return [(reference, run)]


def _subtracted(reference: Sweep, run: Sweep) -> tuple[LegDifference, Floats]:
    """With the speeds of high vibration at which the steps are too wide."""
    both = (reference.knots, run.knots)
    low, high = max(each.rpm[0] for each in both), min(each.rpm[-1] for each in both)
    rpm = min((each.rpm for each in both), key=lambda each: (len(each) > 1, np.sum((each >= low) & (each <= high))))
    (before, first), (after, second) = interpolated(both[0], rpm, both[1]), interpolated(both[1], rpm, both[0])
    error = first + second
    size = np.maximum(np.abs(before), np.abs(after))
    known = error <= _MOST_INTERPOLATION_ERROR * np.maximum(size, _SMALL * np.nanmax(size, initial=0))
    between = np.maximum.accumulate(known) & np.maximum.accumulate(known[::-1])[::-1]
    vectors = np.where(known, [before, after], np.nan)[:, between]
    leg = LegDifference(
        reference.direction, rpm[between], vectors[0], vectors[1], np.where(known, error, np.nan)[between]
    )
    return leg, rpm[~known & (size > _HIGH * size[known].max(initial=0))]


def _gaps(rpm: Floats) -> Iterator[Notice]:
    if rpm.size:
        low, high = span_of(rpm)
        where = f"at some speeds from {low:.0f} to {high:.0f} rpm" if high > low else f"at {low:.0f} rpm"
        yield Notice(
            "steps_too_wide",
            f"There is no difference {where}, and it may be largest there. The runs have their readings at different "
            "speeds, too far apart to interpolate. Repeat the runs with the same steps, or with finer ones.",
        )


def _doubts(reference: Sweep, run: Sweep) -> Iterator[Notice]:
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


def _range_of(sweep: Sweep) -> str:
    low, high = span_of(sweep.knots.rpm)
    return f"{low:.0f} to {high:.0f} rpm" if sweep.direction else f"{low:.0f} rpm"
