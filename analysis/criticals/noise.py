"""The weight of each reading: noise that has a floor and grows with the vibration, and outliers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from analysis._arrays import Bools, Complexes, Floats
from analysis.criticals import thresholds
from analysis.criticals.record import Record, spikes
from analysis.criticals.solver import Fit, Projection

_PRECISION = 1e-5
"""Of a channel's largest reading. It keeps the weights of noise-free data finite."""


def first_weights(records: Sequence[Record]) -> tuple[Record, ...]:
    """Before any fit: leave out spikes, weigh each channel by its roughness, and give all records one `level`."""
    weighted: list[Record] = []
    for record in records:
        weight = record.prior_weight * ~spikes(record.z, record.prior_weight > 0)
        for row, z in zip(weight, record.z, strict=True):
            if (use := row > 0).sum() > 2:
                roughness = np.mean(np.abs(np.diff(z[use], 2)) ** 2 * row[use][1:-1])
                row /= roughness + (_PRECISION * np.abs(z).max()) ** 2 + 1e-60
        scale = (weighted[0].weight if weighted and len(weighted[0].z) == len(weight) else weight).mean(axis=1)
        shapes, sizes, _ = np.linalg.svd(np.sqrt(scale)[:, None] * record.compensated, full_matrices=False)
        principal = (shapes.conj().T * np.sqrt(scale))[: min(4, np.count_nonzero(sizes > 0.01 * sizes[0]))]
        weighted.append(replace(record, weight=weight, level_scale=scale, principal_shapes=principal))
    highest = max(record.level.max() for record in weighted) + 1e-200
    return tuple(replace(record, level_scale=record.level_scale / highest) for record in weighted)


def reweighted(fit: Fit) -> Fit:
    """The same model, with weights that suit its residual."""
    return replace(fit, records=tuple(replace(part.record, weight=_weights(part)) for part in fit.parts))


def _weights(part: Projection) -> Floats:
    record, error = part.record, part.record.z - part.model
    usable, kept = record.prior_weight > 0, record.weight > 0
    least = (_PRECISION * np.abs(record.z).max(axis=1, keepdims=True)) ** 2 + 1e-60
    power, stated = np.abs(error) ** 2 + least, 1 / np.where(usable, record.prior_weight, 1)
    variance = _scaled(stated, power, kept)
    growing = _with_growth(variance, [np.abs(part.model) ** 2, np.abs(part.compensated) ** 2], power, kept)
    variance = _likelier(variance, growing, power, kept)
    variance = _likelier(variance, variance * _local_scatter(error / np.sqrt(variance), kept), power, kept)
    kept = usable & ~(_outliers(power / variance, usable) & ~_on_narrow_peak(part))
    return np.asarray(kept / _scaled(variance, power, kept))


def _scaled(variance: Floats, power: Floats, kept: Bools) -> Floats:
    """To the mean power of each channel."""
    ratio = np.sum(power / variance * kept, axis=1, keepdims=True) / np.maximum(kept.sum(axis=1, keepdims=True), 1)
    return np.asarray(variance * np.where(ratio > 0, ratio, 1))


def _with_growth(floor: Floats, sizes: list[Floats], power: Floats, kept: Bools) -> Floats:
    """The likeliest sum of a floor for each channel and a share of each size, by multiplicative updates."""
    parts = [floor / 2, *(size * kept.sum() / (4 * np.sum(size / floor * kept) + 1e-100) for size in sizes)]
    for _ in range(10):
        variance = sum(parts)
        for part, axis in zip(parts, (1, None, None), strict=True):
            share = kept * part / variance
            seen, expected = (np.sum(each, axis, keepdims=True) + 1e-9 for each in (share * power / variance, share))
            part *= seen / expected
    return np.asarray(sum(parts))


def _likelier(plain: Floats, rival: Floats, power: Floats, kept: Bools) -> Floats:
    """The rival variances only if they are clearly more likely, because an unfitted mode can look like noise."""
    rival = _scaled(rival, power, kept)
    least, per_reading = thresholds.UNEVEN_NOISE
    return rival if np.log(plain / rival)[kept].sum() > least + per_reading * kept.sum() else plain


def _local_scatter(error: Complexes, kept: Bools) -> Floats:
    """How the point-to-point scatter varies along the run. Differences leave a missing mode out of it."""
    scatter = np.ones(error.shape)
    for row, values, use in zip(scatter, error, kept, strict=True):
        if use.sum() >= 2 * thresholds.SCATTER_POINTS:
            jumps = np.abs(np.diff(values[use], 2)) ** 2
            local = scipy.ndimage.uniform_filter1d(
                np.log(jumps + 1e-3 * np.median(jumps) + 1e-200), thresholds.SCATTER_POINTS
            )
            row[:] = np.exp(np.interp(np.arange(len(row)), np.flatnonzero(use)[1:-1], local - local.mean()))
    return scatter


def _outliers(power: Floats, usable: Bools) -> Bools:
    """Errors far above both the channel's and their neighbours'. A missing mode raises its neighbours too."""
    found = np.zeros_like(usable)
    for row, values, use in zip(found, power, usable, strict=True):
        if (count := use.sum()) >= thresholds.FEWEST_FOR_OUTLIERS:
            typical = np.maximum(
                scipy.ndimage.median_filter(values[use], 11, mode="mirror"), np.median(values[use])
            ) / np.log(2)
            row[use] = values[use] > typical * (np.log(count) + thresholds.OUTLIER[0] + thresholds.OUTLIER[1] / count)
    return found


def _on_narrow_peak(part: Projection) -> Bools:
    """The two points on a peak that falls between readings: they alone tell its damping."""
    near = np.zeros(len(part.record.speed), bool)
    for natural, damping in np.exp(part.poles[:, :2]):
        distance = np.abs(part.record.speed - natural)
        nearest = np.argsort(distance)[:4]
        near[nearest[:2]] |= distance[nearest[-1]] > 2 * damping * natural
    return near
