"""What remains after a fit, and whether a difference between two models stands out from it.

Measured residuals are never white: noise runs along a sweep, and no rotor is quite the model. So each test asks how
much the residual holds of the very shape that is in question.
"""

from collections.abc import Callable

import numpy as np
import scipy

from analysis._arrays import Complexes, Floats
from analysis.criticals import thresholds
from analysis.criticals.solver import Fit


def variance_inflation(fit: Fit) -> float:
    """Variance inflation: how many neighbouring residuals count as one. It is 1 for white noise."""
    correlation = fit.autocorrelation
    return (1 + correlation) / (1 - correlation)


def noise_along(fit: Fit, shapes: list[Complexes]) -> float:
    """The variance of the errors along a weighted shape (one array a record), if they are alike all through the run."""
    correlation = fit.autocorrelation
    energy = sum(np.vdot(shape, shape).real for shape in shapes) + 1e-200
    onward = sum(np.vdot(shape, _carried_on(shape, correlation)).real for shape in shapes)
    return float(fit.variance * max(2 * onward / energy - 1, 1))


def _carried_on(shape: Complexes, correlation: float) -> Complexes:
    """Along each row, `y[i] = shape[i] + correlation·y[i − 1]`, solved as a bidiagonal system."""
    band = np.full((2, shape.shape[-1]), -correlation, complex)
    return np.asarray(scipy.linalg.lapack.ztbtrs(band, shape.T, uplo="L", diag="U")[0].T)


def misfit_along(fit: Fit, shapes: list[Complexes]) -> float:
    """The same, or more if the shape, slid a little either way, finds more than that in the residual."""
    if fit.degrees_of_freedom < thresholds.SHORT_TABLE:
        return noise_along(fit, shapes)
    found = energy = 0.0
    for part, shape in zip(fit.parts, shapes, strict=True):
        power, points = np.sum(np.abs(shape) ** 2, axis=0), shape.shape[1]
        size = scipy.fft.next_fast_len(2 * points)
        overlap = scipy.fft.ifft(np.sum(scipy.fft.fft(shape, size).conj() * scipy.fft.fft(part.residual, size), axis=0))
        inside = scipy.fft.ifft(scipy.fft.fft(power, size).conj() * scipy.fft.fft(np.ones(points), size)).real
        shift = np.minimum(np.arange(size), size - np.arange(size))
        nearby = np.exp(-0.5 * (shift / (thresholds.MISFIT_WIDTHS * _width(power) + 1)) ** 2)
        found += power.sum() * (nearby @ np.abs(overlap) ** 2) / (nearby @ inside + 1e-300)
        energy += power.sum()
    return max(noise_along(fit, shapes), found / (energy + 1e-200))


def difference(larger: Fit, smaller: Fit) -> list[Complexes]:
    """The weighted difference between two models of the same records."""
    return [one.residual - other.residual for one, other in zip(smaller.parts, larger.parts, strict=True)]


def evidence(larger: Fit, smaller: Fit, variance: float) -> float:
    """The log-likelihood ratio of two nested models, if errors of this variance lie along their difference."""
    return float(larger.degrees_of_freedom * np.log(smaller.cost / larger.cost) * larger.variance / variance)


def chance_level(unknowns: float, places: float = 1) -> float:
    """The evidence that so many more unknowns, tried in so many independent places, seldom get from errors alone."""
    return float(scipy.special.gammainccinv(max(unknowns, 1) - 0.5, thresholds.FALSE_ALARM / places))


def significance(larger: Fit, smaller: Fit, variance_along: Callable[[Fit, list[Complexes]], float]) -> float:
    """The evidence for the larger model over what chance could give it. Above 1 is significant."""
    shapes = difference(larger, smaller)
    power = np.sum(np.abs(shapes[0]) ** 2, axis=0)
    places = len(power) / _width(power)
    channels = larger.independent_channels
    chance = chance_level(larger.unknowns_with(channels) - smaller.unknowns_with(channels), places)
    return evidence(larger, smaller, variance_along(larger, shapes)) / chance


def _width(power: Floats) -> float:
    """Over how many points a shape is spread."""
    return float(max(power.sum() ** 2 / (power @ power + 1e-300), 1))


def is_significant(larger: Fit, smaller: Fit) -> bool:
    """Whether the larger model gains more than correlated noise would give it."""
    return significance(larger, smaller, noise_along) > 1


def shares(fit: Fit) -> Floats:
    """Each pole's own peak as a share of a probe's largest vibration, on the probe where that is largest."""
    return np.asarray(np.vstack([np.abs(part.peaks) / part.channel_peaks[:, None] for part in fit.parts]).max(axis=0))


def effect(larger: Fit, smaller: Fit) -> float:
    """The largest difference between two models, as a share of its channel's peak."""
    return max(
        float(np.max(np.abs(one.model - other.model) * (one.record.weight > 0) / one.channel_peaks[:, None]))
        for one, other in zip(larger.parts, smaller.parts, strict=True)
    )


def log_misfit(fit: Fit) -> float:
    """The negative log-likelihood per reading. Unlike a cost, it compares fits with different weights."""
    total = count = 0.0
    for part in fit.parts:
        for error, prior_weight in zip(part.record.z - part.model, part.record.prior_weight, strict=True):
            if (use := prior_weight > 0).any():
                power = np.abs(error[use]) ** 2 * prior_weight[use] / prior_weight[use].mean()
                total += use.sum() * np.log(np.minimum(power, np.quantile(power, 0.97)).mean() + 1e-200)
                count += use.sum()
    return float(total / count + np.log(fit.readings / fit.degrees_of_freedom))


def inverse_curvature(fit: Fit) -> Floats:
    curvature, _ = fit.normal_equations
    # The slight prior keeps a pole that the data do not define at all finite.
    return np.asarray(np.linalg.inv(curvature + np.diag(1e-12 * np.diag(curvature) + 1e-3 * fit.variance)))


def unexplained_share(fit: Fit) -> float:
    """The RMS misfit over the RMS variation of the readings, with every channel scaled to its own noise."""
    error = variation = 0.0
    for part in fit.parts:
        for z, model, weight in zip(part.record.z, part.model, part.record.weight, strict=True):
            if (use := weight > 0).any():
                error += weight[use].min() * np.sum(np.abs(z - model)[use] ** 2)
                variation += weight[use].min() * np.sum(np.abs(z[use] - z[use].mean()) ** 2)
    return float(np.sqrt(error / (variation + 1e-200)))


def systematic_share(fit: Fit) -> float:
    """The part of the misfit that runs on from point to point, over the variation of the readings."""
    part = fit.parts[0]
    shares = [0.0]
    for z, model, weight in zip(part.record.z, part.model, part.record.weight, strict=True):
        z, error = z[weight > 0], (z - model)[weight > 0]
        if len(z) and np.abs(z - z.mean()).max() > thresholds.QUIET_SHARE * np.abs(part.compensated).max():
            smooth = np.vdot(error[:-1], error[1:]).real - 2 * np.vdot(error, error).real / np.sqrt(len(z))
            shares.append(float(np.sqrt(max(smooth, 0) / np.sum(np.abs(z - z.mean()) ** 2))))
    return max(shares)


def is_well_explained(fit: Fit) -> bool:
    return unexplained_share(fit) < thresholds.WELL_EXPLAINED
