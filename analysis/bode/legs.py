"""The parts of a run in which the speed goes one way."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.tracking import is_one_speed

_REVERSAL = 0.1
"""The speed has turned round once it has come back by this share of the run's range."""


@dataclass(frozen=True)
class Leg:
    """One of the `sweep_legs` of a run.

    Attributes:
        direction: 1 on the way up, -1 on the way down, and 0 for a run at one speed.
        points: Which of the run's points belong to it.
    """

    direction: int
    points: slice


def sweep_legs(rpm: ArrayLike, z: ArrayLike | None = None) -> list[Leg]:
    """Split a run where its speed turns round. Jitter and dwells do not split it.

    Args:
        rpm: The speeds, in the order measured.
        z: The 1X vectors, which help `is_one_speed` to tell a drift from a narrow sweep.

    Returns:
        The legs in order. Each point is in one of them, and a turning point ends its leg.

    Example:
        >>> [(leg.direction, leg.points.stop) for leg in sweep_legs([1000, 2000, 1990, 3000, 2000, 1000])]
        [(1, 4), (-1, 6)]

    Source:
        Rotorscope's own rule; see docs/looking-at-a-run.md.
    """
    speeds = np.array(rpm, float, ndmin=1)
    if not speeds.size:
        return []
    if not np.ptp(speeds) or is_one_speed(speeds, z):
        return [Leg(0, slice(0, speeds.size))]
    margin, values = _REVERSAL * np.ptp(speeds), speeds.tolist()
    direction = int(np.sign(speeds - speeds[0])[np.argmax(np.abs(speeds - speeds[0]) > margin)])
    legs, first, furthest = [], 0, 0
    for index, speed in enumerate(values):
        advance = direction * (speed - values[furthest])
        if advance > 0:
            furthest = index
        elif advance < -margin:
            legs.append(Leg(direction, slice(first, furthest + 1)))
            first, furthest, direction = furthest + 1, index, -direction
    return [*legs, Leg(direction, slice(first, speeds.size))]
