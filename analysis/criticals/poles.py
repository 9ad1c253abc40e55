"""How poles stand to each other, within one fit and between fits."""

import numpy as np

from analysis._arrays import Bools, Complexes, Floats, Ints
from analysis._assignment import cheapest_pairs
from analysis.criticals import thresholds
from analysis.criticals.basis import BEND, SPEED, eigenvalues
from analysis.criticals.solver import Fit


def distances(poles: Floats, others: Floats) -> Floats:
    """Shape (poles, others), in the complex plane, in units of each pair's mean half-power half-width."""
    one, other = eigenvalues(poles), eigenvalues(others).T
    return np.asarray(np.abs(one - other) / (-(one.real + other.real) / 2))


def matched(poles: Floats, others: Floats) -> tuple[Ints, Ints]:
    """The rows of the two sets that pair up best."""
    return cheapest_pairs(np.log1p(distances(poles, others)))


def has_a_match(poles: Floats, others: Floats) -> Bools:
    return np.asarray(distances(poles, others).min(axis=1, initial=np.inf) < thresholds.SAME_POLE)


def shapes(fit: Fit) -> Complexes:
    """A unit column for each pole. Each channel is scaled to its own peak, so that its unit does not matter."""
    scaled = np.vstack(
        [part.peaks / (np.abs(part.record.compensated).max(axis=1)[:, None] + 1e-200) for part in fit.parts]
    )
    return np.asarray(scaled / (np.linalg.norm(scaled, axis=0) + 1e-200))


def same_shape(fit: Fit) -> Bools:
    """Shape (poles, poles): which nearby poles the probes cannot tell apart, by the modal assurance criterion (MAC)."""
    columns = shapes(fit)
    alike = np.abs(columns.conj().T @ columns) ** 2 > thresholds.SAME_SHAPE_MAC
    near = np.abs(fit.poles[:, [SPEED]] - fit.poles[:, SPEED]) < thresholds.NEAR
    return np.asarray(alike & near & ~np.eye(len(fit.poles), dtype=bool))


def overlapping(poles: Floats) -> Bools:
    """Shape (poles, poles): which pairs make one peak between them."""
    return np.asarray((distances(poles, poles) < thresholds.OVERLAP) & ~np.eye(len(poles), dtype=bool))


def has_duplicate(fit: Fit) -> Bools:
    """Which poles overlap another of the same shape. Such a pair may be one mode whose peak the model does not fit."""
    return np.asarray((same_shape(fit) & overlapping(fit.poles)).any(axis=1) & (beyond_range(fit) == 0))


def beyond_range(fit: Fit) -> Floats:
    """How far each pole lies outside the measured speeds, in `ln ω`; zero inside."""
    low, high = np.log(fit.speed_range)
    return np.asarray(np.abs(fit.poles[:, SPEED] - np.clip(fit.poles[:, SPEED], low, high)))


def peak_shifts(fit: Fit) -> Floats:
    """The share by which each pole's natural speed has risen at its own peak, in the first record."""
    part = fit.parts[0]
    return np.asarray(fit.poles[:, BEND] * part.record.level[np.argmax(np.abs(part.columns[part.own_columns]), axis=1)])
