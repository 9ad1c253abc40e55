"""Sharpen coarse pulse times by fitting the shaft's motion over neighbouring turns. Times are in samples."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis._arrays import Floats, Ints
from analysis.tracking._edge_shape import DIGITAL_ERROR
from analysis.tracking._pulse_train import Pulse

MAX_HALF_WINDOW = 48
"""The most turns on either side that are fitted. Case: `digital` at 128 samples a turn."""
_MIN_HALF_WINDOW = 3
"""Seven pulses leave a cubic three degrees of freedom."""
_MAX_DELAY_S = 0.4
"""Smoothing delays live points by no more than this."""
_TARGET_TURNS = 0.025 / 360
"""The RMS error to smooth down to: a tenth of `COARSE_TURNS`."""
COARSE_TURNS = 0.25 / 360
"""An RMS error of the angle beyond which half a degree cannot be promised."""
_OFFSETS = np.arange(-MAX_HALF_WINDOW, MAX_HALF_WINDOW + 1)
_DISTANCES = np.abs(_OFFSETS)
_RIDGE = 1e-12 * np.eye(4)


def turn_before(pulses: Sequence[Pulse], index: int) -> float:
    return pulses[index or 1].time - pulses[(index or 1) - 1].time


def half_window(error: float, turn: float, sample_rate_hz: float) -> int:
    """How many turns on either side bring a timing error down to the target; 0 where it is small enough already."""
    excess = error / turn / _TARGET_TURNS
    needed = excess * excess
    if needed < _MIN_HALF_WINDOW:
        return 0
    turns = min(MAX_HALF_WINDOW, needed, _MAX_DELAY_S * sample_rate_hz / turn)
    return math.floor(turns) if turns >= _MIN_HALF_WINDOW else 0


def smoothed(pulses: Sequence[Pulse], centres: range, halves: Sequence[int]) -> list[Pulse]:
    """The pulses at `centres`, with better times.

    Each comes from a cubic of angle against time. Its window is halved until the cubic fits as well as the edges'
    own error allows, so a sudden change of acceleration is not smeared.
    """
    table = np.zeros((2, len(pulses) + 2 * MAX_HALF_WINDOW))
    table[:, MAX_HALF_WINDOW:-MAX_HALF_WINDOW] = [pulse.time for pulse in pulses], [pulse.seen for pulse in pulses]
    best = list(pulses[centres.start : centres.stop])
    gains = [1.0] * len(best)
    todo = [(place, half) for place, half in enumerate(halves) if half]
    while todo:
        places, widths = np.array(todo).T
        fits, again = _fit(table, places + (centres.start + MAX_HALF_WINDOW), widths), []
        for (place, half), (shift, scatter, gain, rounding) in zip(todo, fits, strict=True):
            pulse = best[place]
            if scatter < 1.25 * pulse.error and (abs(shift) < 2.5 * pulse.error or not pulse.seen):
                is_digital = 0.8 < pulse.error / DIGITAL_ERROR < 1.2
                error = max(gain * pulse.error, rounding * is_digital)
                best[place] = Pulse(
                    pulse.time + shift, error, pulse.bias, True, pulse.seen, pulse.after_stray, pulse.uncertain
                )
                gains[place] = gain
            elif half >= 2 * _MIN_HALF_WINDOW:
                again.append((place, half // 2))
        todo = again
    for place, (index, half) in enumerate(zip(centres, halves, strict=True)):
        # An end of the run or a jolt cuts the window short. That matters where a whole one would have been enough.
        raw = pulses[index].error / turn_before(pulses, index)
        if raw * gains[place] > COARSE_TURNS > raw * 1.9 / math.sqrt(2 * half + 1):
            best[place] = replace(best[place], uncertain=True)
    return best


def _rounding_error(weights: Floats, times: Floats) -> Floats:
    """The RMS error that a weighted mean of digital edges keeps, if they truly lie at these times.

    Rounding is a sawtooth of the time. Near a whole number of samples a turn it changes so slowly that a fit follows
    it, and it shows as no scatter. Its first harmonic is summed here, and given the power of them all.
    """
    angle = (times - np.rint(times)).astype(np.float32) * np.float32(2 * np.pi)
    error: Floats = DIGITAL_ERROR * np.hypot(np.vecdot(weights, np.cos(angle)), np.vecdot(weights, np.sin(angle)))
    return error


def _fit(table: Floats, centres: Ints, halves: Ints) -> list[tuple[float, float, float, float]]:
    """For each centre: its shift, the scatter about the fit, the share of error left, and `_rounding_error`."""
    times, seen = table.take(centres[:, None] + _OFFSETS, axis=1)
    terms = np.empty((5, *times.shape))
    weight = np.multiply(seen, halves[:, None] >= _DISTANCES, out=terms[0])
    elapsed = (times - times[:, MAX_HALF_WINDOW, None]) * weight
    span = np.abs(elapsed).max(axis=1) + 1
    elapsed /= span[:, None]
    for power in range(1, 4):
        np.multiply(terms[power - 1], elapsed, out=terms[power])
    np.multiply(weight, _OFFSETS, out=terms[4])
    rows = terms.swapaxes(0, 1)
    sums = rows[:, :4] @ rows.swapaxes(1, 2)
    inverse = np.linalg.inv(sums[:, :, :4] + _RIDGE)
    cubic = (inverse @ sums[:, :, 4:]).swapaxes(1, 2)
    residuals = (cubic @ rows[:, :4])[:, 0] - terms[4]
    squares = np.vecdot(residuals, residuals)
    turn = span / np.maximum(cubic[:, 0, 1], 1e-9)
    rounding = _rounding_error((inverse[:, :1] @ rows[:, :4])[:, 0], times - residuals * turn[:, None])
    columns = (turn, cubic[:, 0, 0], squares, inverse[:, 0, 0], sums[:, 0, 0], rounding)
    fits = []
    for length, offset, square, variance, count, kept in zip(*(column.tolist() for column in columns), strict=True):
        scatter = length * math.sqrt(square / (count - 4)) if count >= 6 else math.inf
        fits.append((-offset * length, scatter, math.sqrt(abs(variance)), kept))
    return fits
