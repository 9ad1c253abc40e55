"""The poles of the synchronous response, and the free modes that go with them.

A pole is a complex speed at which the dynamic stiffness is singular. It differs from the free mode at its 1X crossing
wherever the matrices depend on speed, because they change while the speed passes through the resonance.
"""

import numpy as np
import scipy

from hil_sim.coupled.model import Model
from hil_sim.parts import Complexes

SAME_POLE = 1e-6
"""Poles that are closer than this fraction are one, as the two of an isotropic rotor are."""

# An oil film has further poles that are too damped to make a peak.
_MOST_FILM_DAMPING = 0.35
_FILM_SPEEDS = 12
_MAX_STEPS = 30


def synchronous_poles(model: Model, top_rad_s: float) -> list[complex]:
    """Those up to this speed, by rising speed. The size is the natural speed, and the damping ratio is `Im/size`."""
    if model.settings.oil_film:
        speeds = np.geomspace(top_rad_s / 20, top_rad_s, _FILM_SPEEDS)
        guesses = [p for speed in speeds for p in _frozen_poles(model, speed) if abs(p / speed - 1) < 0.45]
        refined = (_refined(model, guess) for guess in guesses)
        found = [pole for pole in refined if pole and abs(pole.imag) < _MOST_FILM_DAMPING * pole.real]
    else:
        found = list(_frozen_poles(model, 0.0))
    poles: list[complex] = []
    for pole in sorted(found, key=abs):
        if abs(pole) <= top_rad_s and all(abs(pole / other - 1) > SAME_POLE for other in poles):
            poles.append(complex(pole))
    return poles


def campbell_pole(model: Model, pole: complex) -> complex:
    """The free mode nearest to this pole, at the speed that equals its natural frequency; in the same form."""
    for _ in range(_MAX_STEPS):
        free = -1j * model.free_poles(abs(pole))
        last, pole = pole, complex(free[np.abs(free - pole).argmin()])
        if abs(pole / last - 1) < 1e-7:
            break
    return pole


def bending_mode(model: Model, pole: complex) -> tuple[int, int]:
    """The axis and the number, both from zero, of the bending mode at rest that this pole's motion is most like."""
    shape = np.linalg.svd(model.dynamic_stiffness(pole))[2][-1].conj()
    shares = np.abs(model.modal_deflection @ model.to_deflection @ shape)
    return divmod(int(shares.argmax()), len(shares) // 2)


def _frozen_poles(model: Model, speed_rad_s: float) -> Complexes:
    """Exact but for the oil film, which is held as it is at this speed."""
    stiffness, damping = model.stiffness_and_damping(speed_rad_s)
    inertia = np.diag(model.mass) - 1j * model.gyroscopic
    lower = np.linalg.solve(inertia, np.hstack([stiffness, 1j * (damping - speed_rad_s * model.gyroscopic)]))
    poles = np.linalg.eigvals(np.vstack([np.eye(len(lower), 2 * len(lower), len(lower)), lower]))
    # The forward tilt of a thin disc never meets the running speed; its roots lie along the imaginary axis.
    return np.asarray(poles[poles.real > 0.1 * np.abs(poles)], dtype=complex)


def _refined(model: Model, pole: complex) -> complex | None:
    """Newton's method for a non-linear eigenvalue (successive linear problems). None if it finds no pole."""
    for _ in range(_MAX_STEPS):
        below, here, above = model.dynamic_stiffness(pole * np.array([1 - 1e-5, 1, 1 + 1e-5]))
        steps = scipy.linalg.eigvals(here, (above - below) / 2e-5)
        step = steps[np.abs(steps).argmin()]
        pole *= 1 - step
        if abs(step) < 1e-9:
            return pole
        if abs(pole.imag) > pole.real:
            break
    return None
