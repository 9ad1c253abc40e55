"""The region itself: every vector that the healthy rotor could give, within its tolerances.

It is convex, so it is kept as its reach from the expected vector in each of some directions. The reaches of independent
causes then simply add.
"""

from dataclasses import dataclass

import numpy as np

from analysis._arrays import Complexes, Floats
from analysis.acceptance.reference import OrderModel, Reference, Tolerances
from analysis.acceptance.resonance import poles_of, steady

DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)
_FREQUENCY_STEPS = np.concatenate([[0], np.linspace(-1, 1, 15), [-1, 0, 1]])
_DAMPING_STEPS = np.concatenate([[0], np.full(15, -1), [1, 1, 1]])
"""The first rotor is the reference. The least damped ones trace the outer edge of a resonance's loop."""
_MISFITS, _SIGMAS = 3.0, 4.0
_TRANSIENT_SHARE = 0.1
"""Of the lag and the ringing. Gyroscopic moments and oil films make them differ from those of a fixed resonance."""
_SPILL_SHARE = 0.01
"""Of the 1X, which a probe's curve and a vector that changes within a turn spill into the 2X."""
_BOW_MARGIN = 1.5


def drifted_poles(model: OrderModel, tolerances: Tolerances) -> Complexes:
    """Shape (resonances, rotors)."""
    natural_rpm = np.outer(model.natural_rpm, 1 + tolerances.frequency * _FREQUENCY_STEPS)
    return poles_of(natural_rpm, np.outer(model.damping_ratio, 1 + tolerances.damping * _DAMPING_STEPS))


@dataclass(frozen=True, eq=False)
class Expectation:
    """What one order's model gives in some windows. The last axis counts them.

    Attributes:
        responses: Of each resonance of each of the `drifted_poles`.
        transients: How far each resonance is from its steady state.
        backgrounds: By channel: as in the reference, and with the speeds shifted down and up by the tolerance.
    """

    responses: Complexes
    transients: Floats
    backgrounds: Complexes


def shifted_backgrounds(model: OrderModel, tolerances: Tolerances, rpm: Floats) -> Complexes:
    """A resonance that the model has not resolved drifts too, and moves the background along the speed."""
    return np.stack([model.background_at(rpm * (1 + step * tolerances.frequency)) for step in (0, -1, 1)], axis=1)


def steady_expectation(model: OrderModel, tolerances: Tolerances, rpm: Floats) -> Expectation:
    responses = steady(drifted_poles(model, tolerances), model.order * rpm)
    return Expectation(responses, np.zeros(responses[:, 0].shape), shifted_backgrounds(model, tolerances, rpm))


def centre_of(model: OrderModel, expected: Expectation) -> Complexes:
    return np.asarray(model.residues @ expected.responses[:, 0] + expected.backgrounds[:, 0])


def regions(
    reference: Reference, expectations: list[Expectation], rpm: Floats, sigma: Floats, bow: Floats
) -> tuple[Complexes, Floats]:
    """The centres by channel, order and window, and with one more axis their reach in each of the `DIRECTIONS`.

    `sigma` is the noise of each channel's windows, and `bow` the change of slow roll that each window allows for.
    """
    centres: list[Complexes] = []
    reaches: list[Floats] = []
    for model, expected in zip(reference.models, expectations, strict=True):
        centre = centre_of(model, expected)
        errors = [
            reference.tolerances.vibration * np.abs(centre),
            _MISFITS * model.misfit_at(rpm),
            _SIGMAS * sigma,
            _TRANSIENT_SHARE * np.abs(model.residues) @ expected.transients,
            reference.least_change[:, None],
        ]
        if model.order == 1:
            # A bow is a force that does not grow with speed, whose response is one more than that to an unbalance.
            gain = np.abs(1 + expected.responses).max(axis=(0, 1), initial=1)
            errors.append(_BOW_MARGIN * np.outer(reference.largest_bow > 0, bow * gain))
        else:
            errors.append(_SPILL_SHARE * (np.abs(centres[0]) + reaches[0].mean(axis=-1)))
        radius = np.sqrt(sum(each**2 for each in errors))
        moves = model.residues[..., None, None] * (expected.responses - expected.responses[:, :1])
        shifts = expected.backgrounds - expected.backgrounds[:, :1]
        centres.append(centre)
        reaches.append(radius[..., None] + _along(moves).max(axis=2).sum(axis=1) + _along(shifts).max(axis=1))
    return np.stack(centres, axis=1), np.stack(reaches, axis=1)


def share_of_reach(change: Complexes, reach: Floats) -> Floats:
    """How far the change goes toward the edge: 1 is on it."""
    return np.asarray((_along(change) / reach).max(axis=-1))


def corners(centre: Complexes, reach: Floats) -> Complexes:
    """Where the edges of neighbouring directions meet."""
    step = DIRECTIONS[1]
    across = (np.roll(reach, -1, axis=-1) - reach * step.real) / step.imag
    return np.asarray(centre[..., None] + DIRECTIONS * (reach + 1j * across))


def _along(vectors: Complexes) -> Floats:
    pairs = np.ascontiguousarray(vectors, complex).reshape(-1, 1).view(float)
    return np.asarray((pairs @ [DIRECTIONS.real, DIRECTIONS.imag]).reshape(*vectors.shape, len(DIRECTIONS)))
