"""Judge a stretch of edges as arrays: how many in a row would the train accept without any doubt? Times are in samples.

The prediction is that of `PulseTrain.reopen`. The conditions are stricter than those of `PulseTrain.offer`, which takes
the first edge that fails them. A test compares the two.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from analysis._arrays import Bools, Floats, Ints
from analysis.tracking._clean_edges import CleanEdges
from analysis.tracking._edge_quality import ROUGHNESS
from analysis.tracking._pulse_train import ERROR_GAIN, FULL_HEIGHT, GATE, HEIGHT_GAIN, TALLEST, WIDEST_GATE, Steady


class Verdicts(NamedTuple):
    """For each edge, provided that all before it were accepted."""

    on_time: Bools
    reach: Ints
    """The interval before it, rounded up."""
    floor: Ints
    """The time of the pulse before it, rounded down."""
    miss: Floats
    """By what share of an interval it missed its prediction."""
    mark_turns: Floats
    """The width of its pulse, in intervals."""
    interval: Floats
    """The train's `interval` after it."""


def judge(edges: CleanEdges, train: Steady) -> Verdicts:
    counts, times = np.array(train.history).T
    # Each of these has one entry for the train's last pulse, and then one for each edge.
    last = np.arange(len(times) - 1, len(times) + len(edges.time))
    counts, times = np.concatenate((counts, counts[-1] + last[1:] - last[0])), np.concatenate((times, edges.time))
    height, error = _running(train.height, edges.height, HEIGHT_GAIN), _running(train.error, edges.error, ERROR_GAIN)
    time, count = times[last], counts[last]
    recent = (time - times[last - 1]) / (count - counts[last - 1])
    relative_error = error / recent

    span = np.where(relative_error > 0.001, 4, 1)
    middle, first = last - span, last - 2 * span
    mean_speed = (count - counts[middle]) / (time - times[middle])
    earlier_speed = (counts[middle] - counts[first]) / (times[middle] - times[first])
    curvature = (mean_speed - earlier_speed) / (time - times[first])
    speed = mean_speed + curvature * (time - times[middle])

    elapsed = time[1:] - time[:-1]
    miss = np.abs(elapsed * (speed[:-1] + curvature[:-1] * elapsed) - 1)
    tolerance = np.minimum(0.01 * train.pulses_per_turn + 7 * relative_error, WIDEST_GATE)
    # NaN where the shaft may stop within the gate.
    gate_end = 2 * (1 + GATE) / (speed + np.sqrt(speed * speed + 4 * curvature * (1 + GATE)))
    open_for = np.minimum(gate_end, np.minimum(3 * recent, train.max_interval))[:-1]
    share = edges.height / height[:-1]
    width = (edges.time + (edges.end - edges.start)) - edges.time
    on_time = (miss <= tolerance[:-1]) & (elapsed < open_for) & (edges.start - time[:-1] < open_for)
    on_time &= (share > FULL_HEIGHT) & (share < TALLEST) & (edges.roughness <= ROUGHNESS)
    on_time &= speed[1:] + 2 * curvature[1:] * width > 0

    averaged = np.maximum(np.fmin(np.ceil(1000 * error[1:] / recent[:-1]), 8), train.pulses_per_turn)
    back = last[1:] - averaged.astype(int)
    interval = (time[1:] - times[back]) / (count[1:] - counts[back])
    reach = np.ceil(np.concatenate(([train.interval], interval[:-1]))).astype(int)
    mark_turns = width * (speed[1:] + curvature[1:] * width)
    return Verdicts(on_time, reach, np.floor(time[:-1]).astype(int), miss, mark_turns, interval)


def _running(mean: float, values: Floats, gain: float) -> Floats:
    """An exponential mean before the values, and after each."""
    return np.array(list(accumulate(values.tolist(), lambda mean, value: mean + gain * (value - mean), initial=mean)))
