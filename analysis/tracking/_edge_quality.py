"""Timing faults that show in a run of edges, but not in a single one."""

import math
from collections.abc import Sequence
from statistics import median

from analysis.tracking._edge_shape import Edge

ROUGHNESS = 0.12
"""A baseline that spreads by no more than this share of the height is never taken for interference."""
_MIN_INTERVAL = 40
"""With fewer samples between pulses, the baseline is too short to judge. Case: the prism coast-downs."""


class EdgeQuality:
    """Detects interference, which moves an edge but also roughens the baseline before it.

    Attributes:
        interference: For how many more pulses the timing is in doubt.
    """

    def __init__(self, seed: Sequence[Edge]) -> None:
        self._roughness = median(edge.roughness for edge in seed)
        self._detected = self._passed = float(len(seed))
        self.interference = 0

    def take(self, edge: Edge, marks_passed: int, interval: float) -> float:
        """Take an accepted edge, and return its best time."""
        if edge.roughness > ROUGHNESS + 3.0 * self._roughness and interval > _MIN_INTERVAL:
            self.interference = min(self.interference + 3, 6)
            self._roughness += 0.001
        elif self.interference:
            self.interference -= 1
        else:
            self._roughness += 0.02 * (edge.roughness - self._roughness)
        self._detected, self._passed = 0.95 * self._detected + 1.0, 0.95 * self._passed + marks_passed
        if edge.width > 1:
            self._passed = self._detected
            return edge.time
        # A pulse narrower than a sample is detected only now and then, and began less than half a sample earlier.
        # Times are negative while a train is traced backward.
        return edge.time + math.copysign((1 - self._detected / self._passed) / 2, edge.time)
