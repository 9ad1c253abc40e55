"""Peaks of a curve, as `scipy.signal.find_peaks` defines them. Importing that takes longer than most commands' work."""

import numpy as np

from analysis._arrays import Floats, Ints


def find_peaks(curve: Floats) -> Ints:
    """The points that are higher than both neighbours. A flat top counts once, at its middle."""
    changes = np.flatnonzero(curve[1:] != curve[:-1])
    before, after = changes[:-1], changes[1:]
    is_top = (curve[before] < curve[before + 1]) & (curve[after + 1] < curve[after])
    return np.asarray((before + 1 + after)[is_top] // 2, np.int64)


def prominences(curve: Floats) -> Floats:
    """How far one must descend from each point to reach a higher one, or an end, on the side where that is less."""
    return np.asarray(curve - np.maximum(_valleys(curve), _valleys(curve[::-1])[::-1]))


def prominent_peaks(curve: Floats, least: float) -> Ints:
    """The peaks with at least this prominence."""
    peaks = find_peaks(curve)
    return peaks[prominences(curve)[peaks] >= least]


def _valleys(curve: Floats) -> Floats:
    """For each point, the lowest value since the last higher point or gap."""
    valleys = []
    unsurpassed: list[tuple[float, float]] = []
    for height in curve.tolist():
        lowest = height
        while unsurpassed and unsurpassed[-1][0] <= height:
            lowest = min(lowest, unsurpassed.pop()[1])
        unsurpassed.append((height, lowest))
        valleys.append(lowest)
    return np.array(valleys, float)
