"""How one pole responds to an unbalance along a measured speed history.

With the motion written `w·e^{jθ}`, a pole `s` obeys `w' = (s − jΩ)·w + Ω² − jΩ'`. Each step is solved in closed form
to first order in `Ω'`, so a step may span many turns and the cost follows the number of points, not the run's length.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from analysis._arrays import Complexes, Floats, Ints

_MAX_CHIRP = 0.06
"""The largest `Ω'·h²` of a step. The error is of the order of its square."""
_MAX_EXTRA_STEPS = 3000
_SHORTEST_S = 1e-4


@dataclass(frozen=True, eq=False)
class Transient:
    """A solution as each point sees it. Arrays are shaped (poles, points)."""

    mean: Complexes
    _edges: Complexes
    _first: Ints
    _last: Ints
    _per_second: Complexes

    @property
    def rate(self) -> Complexes:
        """Its mean rate of change across the point."""
        return (self._edges[:, self._last] - self._edges[:, self._first]) * self._per_second


@dataclass(frozen=True, eq=False)
class Sweep:
    """A speed history cut into steps of constant acceleration, in rad/s. Point `i` spans steps `first[i]:last[i]`."""

    step_s: Floats
    middle_s: Floats
    speed: Floats
    acceleration: Floats
    first: Ints
    last: Ints

    @classmethod
    def through(cls, start_s: Floats, end_s: Floats, speed: Floats) -> "Sweep":
        """The history that has these mean speeds in these windows, which are in order and do not overlap."""
        slope = _slopes((start_s + end_s) / 2, speed)
        swing = slope * (end_s - start_s) / 2
        edges_s = np.column_stack([start_s, end_s]).ravel()
        edge_speed = np.column_stack([speed - swing, speed + swing]).ravel()
        span_s, rise = np.diff(edges_s), np.diff(edge_speed)

        # Spans alternate: a window, then the gap before the next.
        counts = np.sqrt(np.abs(rise) * span_s / _MAX_CHIRP)
        counts = np.maximum(np.ceil(counts * min(1.0, _MAX_EXTRA_STEPS / (counts.sum() + 1))), 1).astype(np.int64)
        counts[1::2] *= span_s[1::2] > _SHORTEST_S
        bounds = np.concatenate([[0], np.cumsum(counts)])
        span = np.repeat(np.arange(len(counts)), counts)
        progress = (np.arange(len(span)) - bounds[span] + 0.5) / counts[span]
        # Rounding of the times leaves tiny gaps between windows, whose apparent acceleration means nothing.
        steepest = 4 * np.abs(np.diff(speed) / np.diff(start_s + end_s) * 2).max()
        lasting_s = np.maximum(span_s, _SHORTEST_S)
        return cls(
            step_s=lasting_s[span] / counts[span],
            middle_s=edges_s[span] + progress * span_s[span],
            speed=edge_speed[span] + progress * rise[span],
            acceleration=np.clip(rise / lasting_s, -steepest, steepest)[span],
            first=bounds[0::2],
            last=bounds[1::2],
        )

    def respond(self, poles: Complexes, time_scale: Complexes, *, ringing: bool) -> tuple[Transient, Transient | None]:
        """The forced response from a settled start and, if asked for, the free decay from a unit start.

        `poles` has a row for each pole, with one value or with a value for each step. `time_scale` is `1 + j·ds/dΩ`,
        for a pole that moves with the speed. It scales how fast a mode responds, and leaves its steady state alone.
        """
        # Real numbers are made complex once, and none divides: NumPy would convert them anew in every operation.
        step_s, half_s, per_step, j_speed, j_acceleration, push, push_rate = self._factors
        scale = self._stable(time_scale, poles)
        rate = scale * (poles - j_speed)
        inverse = np.reciprocal(rate)
        chirp = scale * j_acceleration
        if poles.shape[1] > 1:
            chirp -= scale * (_differences(poles) * self._per_gap)
        decay = np.exp(rate * step_s)
        mean_decay = (decay - 1) * inverse * per_step
        mean_bend = chirp * inverse * inverse * (0.5 * decay + 0.5 - mean_decay)

        steady = push * scale * inverse
        drift = (chirp * steady + push_rate * scale) * inverse
        lag, swing = drift * inverse, drift * half_s
        centre = steady + lag
        opening = centre - swing
        settled = np.where(np.abs(lag[:, 0]) < np.abs(steady[:, 0]) / 4, opening[:, 0], steady[:, 0])
        edges = _recur(decay, centre + swing - decay * opening, settled)
        start = edges[:, :-1]
        forced = self._averaged(edges, centre + (start - opening) * mean_decay + (start - steady) * mean_bend)
        if not ringing:
            return forced, None
        free = np.cumprod(np.column_stack([np.ones(len(poles)), decay]), axis=1)
        free[np.abs(free) < 1e-30] = 0  # Subnormal numbers would slow every later product.
        return forced, self._averaged(free, free[:, :-1] * (mean_decay + mean_bend))

    def filtered(self, poles: Complexes, time_scale: Complexes, forcing: Complexes) -> Complexes:
        """Each pole's response to each row of `forcing`, which is given by step. Shape (poles, rows, points)."""
        inverse = np.repeat(1 / (poles - 1j * self.speed), len(forcing), axis=0)
        exponent = np.repeat(self._stable(time_scale, poles), len(forcing), axis=0) * self.step_s / inverse
        steady, decay = -np.tile(forcing, (len(poles), 1)) * inverse, np.exp(exponent)
        edges = _recur(decay, steady * (1 - decay), steady[:, 0])
        means = self._averaged(edges, steady + (edges[:, :-1] - steady) * (decay - 1) / exponent).mean
        return means.reshape(len(poles), len(forcing), -1)

    def _stable(self, time_scale: Complexes, poles: Complexes) -> Complexes:
        """The time scale at each step. Far from its critical, a damping slope must not make a pole grow."""
        if not time_scale.imag.any():
            return time_scale[:, None]
        detuned = poles - 1j * self.speed
        excess = np.maximum((time_scale[:, None] * detuned).real - poles.real / 4, 0)
        return np.asarray(time_scale[:, None] - excess / detuned)

    @cached_property
    def _factors(self) -> tuple[Complexes, ...]:
        """By step: its length, half of that, its inverse, `jΩ`, `jΩ'`, the forcing `jΩ' − Ω²` and that one's rate."""
        step_s, speed, acceleration = np.array([self.step_s, self.speed, self.acceleration], complex)
        push, push_rate = 1j * acceleration - speed**2, -2 * speed * acceleration
        return step_s, step_s / 2, 1 / step_s, 1j * speed, 1j * acceleration, push, push_rate

    @cached_property
    def _per_gap(self) -> Complexes:
        """Turns `_differences` into rates of change."""
        return np.asarray(0.5 / np.maximum(np.gradient(self.middle_s), _SHORTEST_S), complex)

    @cached_property
    def _shares(self) -> tuple[Complexes, Complexes, Complexes]:
        """The shaft angle of each step, and the inverse of the angle and of the time of each point."""
        angle = (self.step_s * np.maximum(self.speed, 1e-6)).astype(complex)
        return angle, 1 / self._sums(angle), 1 / self._sums(self.step_s.astype(complex))

    def _averaged(self, edges: Complexes, step_means: Complexes) -> Transient:
        """Average over each point by shaft angle, as the tracker does."""
        angle, per_angle, per_second = self._shares
        means = step_means if len(self.step_s) == len(self.first) else self._sums(step_means * angle) * per_angle
        return Transient(means, edges, self.first, self.last, per_second)

    def _sums(self, values: Complexes | Floats) -> Complexes:
        if len(self.step_s) == len(self.first):
            return np.asarray(values)
        cuts = np.column_stack([self.first, self.last]).ravel()[:-1]
        return np.add.reduceat(np.asarray(values), cuts, axis=-1)[..., ::2]


def _slopes(time_s: Floats, speed: Floats) -> Floats:
    """The acceleration within each point: the harmonic mean of both sides, so that a dwell stays flat."""
    between = np.diff(speed) / np.diff(time_s)
    before, after = np.append(between[0], between), np.append(between, between[-1])
    product = before * after
    slopes: Floats = np.divide(2 * product, before + after, out=np.zeros_like(product), where=product > 0)
    return slopes


def _differences(rows: Complexes) -> Complexes:
    """Between each step's two neighbours; at either end, twice the difference to the one neighbour."""
    result = np.empty_like(rows)
    np.subtract(rows[:, 2:], rows[:, :-2], out=result[:, 1:-1])
    result[:, 0], result[:, -1] = 2 * (rows[:, 1] - rows[:, 0]), 2 * (rows[:, -1] - rows[:, -2])
    return result


def _recur(factor: Complexes, forcing: Complexes, start: Complexes) -> Complexes:
    """Each row of `w[i + 1] = factor[i]·w[i] + forcing[i]`, solved as one bidiagonal system."""
    rows, steps = factor.shape
    bands = np.zeros((rows, steps + 1, 2), complex)
    np.negative(factor, out=bands[:, :-1, 1])
    known = np.concatenate([start[:, None], forcing], axis=1).ravel()
    solved = scipy.linalg.blas.ztbsv(1, bands.reshape(-1, 2).T, known, lower=1, diag=1, overwrite_x=1)
    return np.asarray(solved).reshape(rows, steps + 1)
