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
    rate: Complexes
    """Its mean rate of change across the point."""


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
        h, scale = self.step_s, self._stable(time_scale, poles)
        rate = scale * (poles - 1j * self.speed)
        inverse = 1 / rate
        chirp = 1j * scale * self.acceleration
        if poles.shape[1] > 1:
            chirp = chirp - scale * np.gradient(poles, axis=1) / np.maximum(np.gradient(self.middle_s), _SHORTEST_S)
        decay = np.exp(rate * h)
        mean_decay = (decay - 1) * inverse / h
        mean_bend = chirp * inverse**2 * ((decay + 1) / 2 - mean_decay)

        steady = (1j * self.acceleration - self.speed**2) * scale * inverse
        drift = (chirp * steady - 2 * scale * self.speed * self.acceleration) * inverse
        centre = steady + drift * inverse
        opening = centre - drift * (h / 2)
        forcing = np.asarray(centre + drift * (h / 2) - decay * opening, complex)
        edges = _recur(decay, forcing, np.where(np.abs(drift * inverse) < np.abs(steady) / 4, opening, steady)[:, 0])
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
    def _angles(self) -> tuple[Floats, Complexes, Complexes]:
        """The shaft angle of each step, and the angle and the time of each point."""
        angle = self.step_s * np.maximum(self.speed, 1e-6)
        return angle, self._sums(angle), self._sums(self.step_s)

    def _averaged(self, edges: Complexes, step_means: Complexes) -> Transient:
        """Average over each point by shaft angle, as the tracker does."""
        angle, point_angle, point_s = self._angles
        return Transient(
            self._sums(step_means * angle) / point_angle, (edges[:, self.last] - edges[:, self.first]) / point_s
        )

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


def _recur(factor: Complexes, forcing: Complexes, start: Complexes) -> Complexes:
    """Each row of `w[i + 1] = factor[i]·w[i] + forcing[i]`, solved as one bidiagonal system."""
    rows, steps = factor.shape
    bands = np.zeros((rows, steps + 1, 2), complex)
    bands[:, :-1, 1] = -factor
    solved, _ = scipy.linalg.lapack.ztbtrs(
        bands.reshape(-1, 2).T, np.column_stack([start, forcing]).reshape(-1, 1), uplo="L", diag="U"
    )
    return np.asarray(solved).reshape(rows, steps + 1)
