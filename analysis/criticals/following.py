"""Which mode of one run is which mode of the next."""

from collections.abc import Sequence

import numpy as np
import scipy

_LARGEST_SHIFT = 0.15
"""Of the logarithm of the speed. A mode that lies further from every earlier one is a new mode."""


def follow_modes(runs_rpm: Sequence[Sequence[float]]) -> list[list[int]]:
    """Number the modes of a series of runs, so that a mode keeps its number while it moves.

    Each run's modes are matched with the speeds at which the modes were last seen, by least squares. Two close modes
    therefore keep their order when both move, and a run may lack some modes.

    Args:
        runs_rpm: The critical speeds of each run, oldest run first.

    Returns:
        A number for each speed. They count from 1, by rising speed.

    Example:
        >>> follow_modes([[1740, 1830, 4400], [4380], [1670, 1755]])
        [[1, 2, 3], [3], [1, 2]]

    Source:
        Rotorscope's own rule; see docs/monitoring.md.
    """
    seen: list[list[float]] = []
    followed = []
    for speeds in runs_rpm:
        shifts = np.subtract.outer(np.log(speeds), np.log([each[-1] for each in seen]))
        rows, columns = scipy.optimize.linear_sum_assignment(np.minimum(shifts**2, _LARGEST_SHIFT**2))
        matched = {row: at for row, at in zip(rows, columns, strict=True) if abs(shifts[row, at]) < _LARGEST_SHIFT}
        for row, rpm in enumerate(speeds):
            if matched.setdefault(row, len(seen)) == len(seen):
                seen.append([])
            seen[matched[row]].append(rpm)
        followed.append([matched[row] for row in range(len(speeds))])
    rising = sorted(range(len(seen)), key=lambda at: float(np.median(seen[at])))
    return [[rising.index(each) + 1 for each in modes] for modes in followed]
