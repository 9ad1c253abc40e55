"""Whether the measured curves of two runs show the shift that their fits claim.

Two fits of one rotor can differ because they cover other speeds, or use other models. The curves have no such error.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from analysis._arrays import Complexes, Floats
from analysis.bode.sweeps import sweeps_of
from analysis.response import Response

_HALF_WIDTHS = 3
"""The curves are compared this far to each side of the mode."""
_LEAST_SPARE_READINGS = 4
_ROUNDS = 4


def evidence_against(
    responses: tuple[Response, Response], before: complex, after: complex, others: Sequence[Sequence[complex]]
) -> float:
    """How much better the curves match as they are, than with one stretched from `before` to `after`.

    It is the logarithm of a ratio of likelihoods, in which each reading counts half, because neighbours share their
    noise. Without enough shared readings, it is 0. Each mode is given as `rpm * (1 + 1j * damping_ratio)`. `others`
    has the other modes of each run.
    """
    misfits = np.zeros(2)
    for first, second in _shared_curves(responses):
        misfits += _misfits(first, second, before, after, others)
    return float(misfits[1] - misfits[0])


def _shared_curves(responses: tuple[Response, Response]) -> Iterator[tuple[Response, Response]]:
    """Of each channel, in each direction that both runs have."""
    for name in responses[0].channels:
        both = [each.select([name]) for each in responses]
        if not all(each.has_phase for each in both):
            both = [replace(each, z=np.abs(each.z).astype(complex)) for each in both]
        if all((each.usable & (each.rpm > 0)).any() for each in both):
            firsts, seconds = map(sweeps_of, both)
            for direction in firsts.keys() & seconds.keys():
                first, second = firsts[direction].knots, seconds[direction].knots
                yield first.take(np.isfinite(first.z[0])), second.take(np.isfinite(second.z[0]))


def _misfits(
    first: Response, second: Response, before: complex, after: complex, others: Sequence[Sequence[complex]]
) -> Floats:
    """Unstretched and stretched. Logarithms, so that a channel counts by its clearness and not by its unit."""
    stretch, centre = after.real / before.real, (before + after) / 2
    reach = _HALF_WIDTHS * centre.imag + abs(after.real - before.real)
    low, high = first.rpm[0] * max(stretch, 1), first.rpm[-1] * min(stretch, 1)
    near = second.take((np.abs(second.rpm - centre.real) < reach) & (second.rpm >= low) & (second.rpm <= high))
    rpm, z = near.rpm, near.z[0]
    # Other weights and another slow roll may change the size of every mode, and the background.
    free = [np.ones(len(rpm)), rpm / centre.real - 1]
    theirs, ours = ([pole for pole in each if abs(pole.real - centre.real) < 2 * reach] for each in others)
    free += [1 / (rpm - pole) for pole in ours]
    if len(rpm) < len(free) + len(theirs) + 1 + _LEAST_SPARE_READINGS or not z.any():
        return np.zeros(2)
    misfits = [
        _unexplained(z, [np.interp(at, first.rpm, first.z[0]), *(1 / (at - pole) for pole in theirs), *free])
        for at in (rpm, rpm / stretch)
    ]
    return np.asarray(len(rpm) * np.log(misfits))


def _unexplained(z: Complexes, shapes: Sequence[Complexes | Floats]) -> float:
    """The usual error of the best sum of the shapes. It is a geometric mean, so that a spike counts little."""
    basis, weight = np.column_stack([each / (np.linalg.norm(each) or 1) for each in shapes]), np.ones(len(z))
    for _ in range(_ROUNDS):
        errors = np.abs(z - basis @ np.linalg.lstsq(basis * weight[:, None], z * weight)[0])
        errors = np.hypot(errors, max(float(np.median(errors)), 1e-9 * np.abs(z).max()))
        weight = 1 / errors
    return float(np.exp(np.log(errors).mean()))
