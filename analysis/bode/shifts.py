"""How far each critical speed moved between two runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis.bode.stretch import evidence_against
from analysis.notices import AnalysisError
from analysis.response import Response

_FURTHEST = 0.25
"""Modes further apart than this, as a log ratio of their speeds, are different modes."""
_SHAPE_WEIGHT = 0.5
"""Of a wholly different shape, where the furthest shift counts 1."""
_RIVAL = 2
_SIGMAS_95 = 1.96


class FoundMode(Protocol):
    @property
    def rpm(self) -> float: ...
    @property
    def rpm_ci95(self) -> tuple[float, float]: ...
    @property
    def damping_ratio(self) -> float: ...


@dataclass(frozen=True)
class CriticalShift:
    """One of the `critical_shifts`. A mode that only one run shows has None for the rest.

    Attributes:
        reference, run: The mode's place in each run's list.
        shift_rpm, shift_ci95: The run's speed less the reference's, and its 95 % interval.
        ambiguous: The pair may be two different modes. A mode that only one run shows lies near, or a run did not
            pass both speeds.
        contradicted: The fits differ by more than their intervals, but the measured curves do not show that shift.
            One of the fits is then wrong.
    """

    reference: int | None
    run: int | None
    shift_rpm: float | None = None
    shift_ci95: tuple[float, float] | None = None
    ambiguous: bool = False
    contradicted: bool = False

    @property
    def significant(self) -> bool | None:
        """Whether the shift is larger than its uncertainty. None where that cannot be said."""
        if self.shift_ci95 is None or self.ambiguous or self.contradicted:
            return None
        return self.shift_ci95[0] > 0 or self.shift_ci95[1] < 0


def critical_shifts(
    reference: Sequence[FoundMode],
    run: Sequence[FoundMode],
    shapes: tuple[ArrayLike, ArrayLike] | None = None,
    ranges_rpm: Sequence[tuple[float, float]] = (),
    responses: tuple[Response, Response] | None = None,
) -> list[CriticalShift]:
    """Pair the modes of two runs, and give the shift of each with its interval.

    The interval allows for the errors of the two fits, taken as independent. It says whether the rotor changed, and
    not why: a warmer bearing also moves a critical speed.

    Args:
        reference, run: The modes, each with `rpm`, `rpm_ci95` and `damping_ratio`, as `identify` gives them.
        shapes: For each run, a row per mode of its vectors on the channels that both runs have. They tell close
            modes apart.
        ranges_rpm: The speeds that each run covered. A run cannot say that a mode has left a speed outside them.
        responses: The measured 1X of both runs, on the same channels. A shift must then show in them too. Give them
            if you can. About one fit in twenty misses its interval, and would then seem to have moved.

    Returns:
        Every mode of both runs once, by rising speed.

    Raises:
        AnalysisError: The shapes do not have a row for each mode, and the same channels.

    Example:
        >>> from types import SimpleNamespace
        >>> before = SimpleNamespace(rpm=1800, rpm_ci95=(1797, 1803), damping_ratio=0.02)
        >>> after = SimpleNamespace(rpm=1780, rpm_ci95=(1776, 1784), damping_ratio=0.02)
        >>> (shift,) = critical_shifts([before], [after])
        >>> shift.shift_ci95, shift.significant
        ((-25.0, -15.0), True)

    Source:
        The root sum of squares of the two intervals. Shapes are compared by the modal assurance criterion.
    """
    apart = np.abs(np.subtract.outer(*(np.log([mode.rpm for mode in modes]) for modes in (reference, run))))
    # The square keeps the order of modes that all move together.
    cost = (apart / _FURTHEST) ** 2 + _SHAPE_WEIGHT * _unlikeness(shapes, apart.shape)
    rows, columns = scipy.optimize.linear_sum_assignment(np.minimum(cost, 1))
    pairs = {int(row): int(column) for row, column in zip(rows, columns, strict=True) if cost[row, column] < 1}
    lone_rows = [row for row in range(len(reference)) if row not in pairs]
    lone_columns = [column for column in range(len(run)) if column not in pairs.values()]
    shifts = [CriticalShift(row, None) for row in lone_rows] + [CriticalShift(None, each) for each in lone_columns]
    for row, column in pairs.items():
        before, after = reference[row], run[column]
        shift = float(after.rpm - before.rpm)
        low = shift - math.hypot(after.rpm - after.rpm_ci95[0], before.rpm_ci95[1] - before.rpm)
        high = shift + math.hypot(after.rpm_ci95[1] - after.rpm, before.rpm - before.rpm_ci95[0])
        # A fit that sees two close modes as one puts it between them.
        reach = _RIVAL * max(apart[row, column], before.damping_ratio, after.damping_ratio)
        rivals = np.concatenate([apart[lone_rows, column], apart[row, lone_columns]])
        unseen = any(not first <= mode.rpm <= last for first, last in ranges_rpm for mode in (before, after))
        found = CriticalShift(row, column, shift, (low, high), unseen or bool((rivals < reach).any()))
        if found.significant and responses:
            others = [
                [_pole(each) for each in modes if each is not own] for modes, own in ((reference, before), (run, after))
            ]
            sigmas = _SIGMAS_95 * shift / ((high - low) / 2) if high > low else math.inf
            against = evidence_against(responses, _pole(before), _pole(after), others)
            # The curves must speak against the shift more strongly than the fits speak for it.
            found = replace(found, contradicted=against > sigmas**2 / 2)
        shifts.append(found)

    def speed_of(each: CriticalShift) -> float:
        return run[each.run or 0].rpm if each.reference is None else reference[each.reference].rpm

    return sorted(shifts, key=speed_of)


def _pole(mode: FoundMode) -> complex:
    return mode.rpm * (1 + 1j * mode.damping_ratio)


def _unlikeness(shapes: tuple[ArrayLike, ArrayLike] | None, counts: tuple[int, ...]) -> Floats:
    """One less the modal assurance criterion: 0 for the same shape, and 1 for shapes with nothing in common."""
    if shapes is None or 0 in counts:
        return np.zeros(counts)
    first, second = (np.array(each, complex, ndmin=2) for each in shapes)
    if (len(first), len(second)) != counts or first.shape[1] != second.shape[1]:
        raise AnalysisError("The shapes do not match the modes. Give a row for each mode, on the same channels.")
    sizes = np.outer(*(np.linalg.norm(each, axis=1) for each in (first, second)))
    unlike: Floats = 1 - np.divide(np.abs(first.conj() @ second.T), sizes, out=np.ones(counts), where=sizes > 0) ** 2
    return unlike
