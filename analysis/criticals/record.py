"""One run, put in order and thinned for the fit."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from analysis._arrays import Bools, Complexes, Floats, Ints, span_of
from analysis.conventions import RAD_S_PER_RPM
from analysis.criticals import history, thresholds
from analysis.criticals.sweep import Sweep
from analysis.response import Response

_MOST_SWEPT_POINTS = 500
_MOST_STEADY_POINTS = 3000


@dataclass(frozen=True, eq=False)
class Record:
    """Points in time order, or by speed where there is no history. Arrays of readings are (channels, points).

    Attributes:
        speed: In rad/s.
        prior_weight: Each reading's stated precision, as 1/variance up to a factor. Zero leaves it out.
        weight: `prior_weight` over the noise that the fit has found; zero for outliers too.
        sweeps: The candidate speed histories; None stands for steady state.
        rows: Which point of the response each point is. Empty once points have been merged.
        level_scale: Each channel's factor in `level`.
        chief_shapes: Up to four mixes of the channels, a row each, that between them hold nearly all the motion.
        vibration: Stands in for the readings in `compensated`.
    """

    speed: Floats
    z: Complexes
    prior_weight: Floats
    weight: Floats
    time_s: Floats | None
    duration_s: Floats | None
    sweeps: tuple[Sweep | None, ...]
    rows: Ints
    level_scale: Floats | float = 0.0
    principal_shapes: Complexes = field(default_factory=lambda: np.zeros((0, 0), complex))
    vibration: Complexes | None = None

    @cached_property
    def compensated(self) -> Complexes:
        """The readings less those at the slowest speed, with gaps filled in."""
        z = _filled(self.z if self.vibration is None else self.vibration, self.prior_weight > 0)
        return np.asarray(z - z[:, [np.argmin(self.speed)]])

    @cached_property
    def root_weight(self) -> Floats:
        return np.sqrt(self.weight)

    @cached_property
    def energy(self) -> float:
        """The weighted sum of squares of the vibration."""
        return float(np.sum(self.weight * np.abs(self.compensated) ** 2))

    @cached_property
    def level(self) -> Floats:
        """The square of the measured vibration: 1 at its highest. A hardening rotor stiffens with it."""
        return self.level_of(self.compensated)

    def level_of(self, compensated: Complexes) -> Floats:
        return np.asarray(np.sum(np.abs(compensated.T) ** 2 * self.level_scale, axis=1))

    @cached_property
    def speed_range(self) -> tuple[float, float]:
        return span_of(self.speed[self.prior_weight.any(axis=0)])

    @cached_property
    def background(self) -> Floats:
        return background_columns(self.speed, self.speed_range)

    def at_slowest(self, z: Complexes) -> Complexes:
        """Each channel of `z` at its slowest usable point, where it is mostly runout. Shape (channels, 1)."""
        slowest = np.argmin(np.where(self.prior_weight > 0, self.speed, np.inf), axis=1)
        return np.take_along_axis(z, slowest[:, None], axis=1)

    def interpolated(self, rows: NDArray[Any], speed: Floats) -> NDArray[Any]:
        """Rows of values at this record's points, read at other speeds."""
        order = np.argsort(self.speed)
        return np.array([np.interp(speed, self.speed[order], row[order]) for row in rows])

    def mirrored(self) -> "Record":
        return replace(self, z=self.z.conj())


def background_columns(speed: Floats, speed_range: tuple[float, float]) -> Floats:
    """Legendre polynomials over the range, a row for each degree."""
    low, high = speed_range
    return np.asarray(legvander((2 * speed - low - high) / (high - low), thresholds.MAX_DEGREE).T, float)


def record_of(response: Response, prior_weight: Floats, time_s: Floats | None) -> Record:
    """Every point of a response. Those that are left out stay, because their speeds are part of the history."""
    if time_s is not None and not np.isfinite(time_s).all():
        time_s = None
    rows = np.argsort(response.rpm if time_s is None else time_s, kind="stable")
    if time_s is not None and (time_s := history.distinct_times(time_s[rows])) is None:
        return record_of(response, prior_weight, None)
    duration_s = response.duration_s
    known = duration_s is not None and bool((duration_s > 0).all())
    z = np.where(prior_weight > 0, response.z, 0)[:, rows]
    durations = duration_s[rows] if duration_s is not None and known else None
    return _record(response.rpm[rows] * RAD_S_PER_RPM, z, prior_weight[:, rows], time_s, durations, rows)


def swept_at(record: Record, rate: float) -> Record:
    """A record of distinct, rising speeds, as if each had been passed in an instant at this rate in rad/s²."""
    order = slice(None, None, 1 if rate > 0 else -1)
    speed, prior_weight = record.speed[order], record.prior_weight[:, order]
    time_s = speed / rate
    sweep = Sweep.through(time_s, time_s, speed)
    return Record(speed, record.z[:, order], prior_weight, prior_weight, time_s, None, (sweep,), record.rows[order])


def averaged_at(record: Record, rate: float) -> Record:
    """The record's points as a sweep at this rate in rad/s², with the usual choice of averaging."""
    order = np.argsort(record.speed / rate, kind="stable")
    speed = record.speed[order]
    time_s = history.distinct_times(speed / rate)
    return _record(speed, record.z[:, order], record.prior_weight[:, order], time_s, None, record.rows[order])


def stated_weights(response: Response) -> Floats:
    """1/variance of each usable reading, from its `sigma` where there is one."""
    prior_weight = response.usable.astype(float)
    if response.sigma is None:
        return prior_weight
    for row, stated, z in zip(prior_weight, response.sigma, response.z, strict=True):
        known = np.isfinite(stated) & (stated > 0) & (row > 0)
        if known.any():
            sigma = stated if response.time_s is None else _less_transients(stated, z, known)
            # A sigma is itself an estimate: one that is small by chance must not take over the fit.
            floor = np.maximum(
                scipy.ndimage.median_filter(sigma[known], 9, mode="mirror") * 0.8, np.median(sigma[known]) / 30
            )
            row[known] = (np.median(sigma[known]) / np.maximum(sigma[known], floor)) ** 2
    return prior_weight


def _less_transients(sigma: Floats, z: Complexes, known: Bools) -> Floats:
    """Limit the sigma of a point whose vector changes fast. That scatter is signal, which the swept model fits."""
    step = np.zeros(len(z))
    step[known] = scipy.ndimage.median_filter(np.abs(np.diff(z[known], prepend=z[known][0])), 5, mode="mirror")
    limited = np.minimum(sigma, np.hypot(2 * np.median(sigma[known]), sigma / 4))
    return np.where(sigma < 0.4 * step, limited, sigma)


def spikes(z: Complexes, usable: Bools) -> Bools:
    """Single readings that lie far from the median of their neighbours."""
    found = np.zeros_like(usable)
    for row, values, use in zip(found, z, usable, strict=True):
        if use.sum() >= thresholds.FEWEST_FOR_OUTLIERS:
            kept = values[use]
            local = scipy.ndimage.median_filter(kept.real, 5, mode="mirror") + 1j * scipy.ndimage.median_filter(
                kept.imag, 5, mode="mirror"
            )
            step = scipy.ndimage.median_filter(np.abs(np.diff(kept, prepend=kept[1])), 15, mode="mirror")
            row[use] = np.abs(kept - local) > thresholds.SPIKE_STEPS * step + 1e-6 * np.abs(kept).max()
    return found


def thinned(record: Record) -> Record:
    """Merge neighbours until the record is small. The model is averaged likewise, so the results hardly change."""
    most = _MOST_STEADY_POINTS if record.time_s is None else _MOST_SWEPT_POINTS
    if len(record.speed) <= 1.3 * most:
        return record
    starts = _group_starts(record, most)
    usable = (record.prior_weight > 0) & ~spikes(record.z, record.prior_weight > 0)
    filled, share = _filled(record.z, usable), np.ones(len(record.speed))
    time_s = duration_s = None
    if record.time_s is not None:
        start_s, end_s = history.spans(record.time_s, record.duration_s)
        share = np.maximum(end_s - start_s, 1e-9)
        start_s, end_s = start_s[starts], end_s[np.append(starts[1:], len(share)) - 1]
        time_s, duration_s = (start_s + end_s) / 2, end_s - start_s

    total = np.add.reduceat(share, starts)
    variance = np.add.reduceat(share**2 * usable / np.where(usable, record.prior_weight, 1), starts, axis=1)
    covered = np.add.reduceat(share * usable, starts, axis=1)
    prior_weight = np.divide(covered**2, variance, out=np.zeros_like(variance), where=covered > 0.6 * total)
    speed = np.add.reduceat(share * record.speed, starts) / total
    z = np.asarray(np.add.reduceat(share * filled, starts, axis=1) / total, complex)
    return _record(speed, z, prior_weight, time_s, duration_s, np.zeros(0, np.int64))


def _filled(z: Complexes, usable: Bools) -> Complexes:
    index = np.arange(z.shape[1])
    return np.array(
        [np.interp(index, index[use], row[use]) if use.any() else row for row, use in zip(z, usable, strict=True)]
    )


def _group_starts(record: Record, groups: int) -> Ints:
    """Cut mostly by relative change of speed, so that a dwell takes few groups and every resonance gets many."""
    lowest = max(record.speed_range[0], record.speed_range[1] / 20)
    level = np.log(np.maximum(scipy.ndimage.uniform_filter1d(record.speed, 5, mode="nearest"), lowest))
    travel = np.abs(np.diff(level, prepend=level[0])) * np.where(record.prior_weight.any(axis=0), 1, 0.3)
    progress = 0.8 * np.cumsum(travel) / (travel.sum() + 1e-12) + 0.2 * np.linspace(0, 1, len(level))
    return np.flatnonzero(np.diff(np.floor(progress * groups), prepend=-1))


def _record(
    speed: Floats, z: Complexes, prior_weight: Floats, time_s: Floats | None, duration_s: Floats | None, rows: Ints
) -> Record:
    sweeps = [] if time_s is None else history.sweeps(time_s, duration_s, speed)
    return Record(speed, z, prior_weight, prior_weight, time_s, duration_s, (*sweeps, None), rows)
