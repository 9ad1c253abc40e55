"""The continuous optimum: least squares or min-max, under limits. Both are second-order cone programs."""

from dataclasses import dataclass, replace
from typing import Literal

import clarabel
import numpy as np
import scipy

from analysis._arrays import Bools, Complexes, Floats
from analysis.notices import AnalysisError

Method = Literal["least_squares", "min_max"]

_RANK_TOLERANCE = 1e-10
_TIE_BREAK = 1e-5
"""Among corrections with the same largest residual, min-max takes the one with the least sum of squares."""
_ROWS_PER_ROUND = 24


class LimitsError(AnalysisError):
    """No correction keeps the limited readings within their limits."""


@dataclass(frozen=True, eq=False)
class Goal:
    """What makes one correction better than another.

    Attributes:
        emphasis: Each reading's factor in the objective; zero leaves the reading out of it.
        max_residual: The most that each reading may be afterwards; infinite where there is no limit.
        max_mass: The most that each plane may carry afterwards; infinite where there is no limit.
        carried: What each plane carries already that counts towards `max_mass`.
    """

    method: Method
    emphasis: Floats
    max_residual: Floats
    max_mass: Floats
    carried: Complexes

    def cost(self, residuals: Complexes) -> Floats:
        """The objective for residuals along the last axis: their largest, or their RMS."""
        counted = self.emphasis > 0
        sizes = np.abs(residuals[..., counted]) * self.emphasis[counted]
        cost: Floats = sizes.max(axis=-1) if self.method == "min_max" else np.sqrt(np.mean(sizes**2, axis=-1))
        return cost

    def excess(self, residuals: Complexes) -> Floats:
        """How far the worst reading is over its limit, as a share of that limit; zero if none is."""
        limited = np.isfinite(self.max_residual)
        excess: Floats = (np.abs(residuals[..., limited]) / self.max_residual[limited] - 1).max(axis=-1, initial=0)
        return excess

    def without_reading_limits(self) -> "Goal":
        return replace(self, max_residual=np.full(len(self.emphasis), np.inf))

    def for_planes(self, kept: Bools) -> "Goal":
        return replace(self, max_mass=self.max_mass[kept], carried=self.carried[kept])


def solve(vibration: Complexes, influence: Complexes, goal: Goal) -> Complexes:
    """The weights, one per plane, that best cancel `vibration`. Of several equally good answers, the lightest."""
    free = np.any(influence != 0, axis=0) & (goal.max_mass > 0)
    correction = np.zeros(len(free), complex)
    if free.any():
        correction[free] = _solve_free(vibration, influence[:, free], goal.for_planes(free))
    return correction


def plain_least_squares(vibrations: Complexes, influences: Complexes, goal: Goal) -> Complexes | None:
    """The answers to a stack of problems at once; None if any of them needs `solve`."""
    if goal.method != "least_squares" or np.isfinite(goal.max_residual).any():
        return None
    weighted = influences * goal.emphasis[:, None]
    gram = weighted.conj().mT @ weighted
    if not np.all(np.linalg.cond(gram) < 1 / np.sqrt(_RANK_TOLERANCE)):
        return None
    answers = -np.linalg.solve(gram, weighted.conj().mT @ (vibrations * goal.emphasis)[..., None])[..., 0]
    return np.asarray(answers, complex) if np.all(np.abs(answers + goal.carried) <= goal.max_mass) else None


def _solve_free(vibration: Complexes, influence: Complexes, goal: Goal) -> Complexes:
    # Unit columns keep the rank test and the cone solver independent of the planes' units.
    column_size = np.linalg.norm(influence, axis=0)
    unit = influence / column_size
    fit = np.linalg.lstsq(unit * goal.emphasis[:, None], -vibration * goal.emphasis, rcond=_RANK_TOLERANCE)[0]
    plain: Complexes = fit / column_size
    residual = vibration + influence @ plain
    exact = goal.cost(residual) <= _RANK_TOLERANCE * goal.cost(vibration)
    allowed = np.all(np.abs(plain + goal.carried) <= goal.max_mass) and goal.excess(residual) == 0
    if allowed and (exact or goal.method == "least_squares"):
        return plain
    scale = float(np.abs(vibration).max()) or 1.0
    scaled = replace(
        goal,
        emphasis=goal.emphasis / goal.emphasis.max(),
        max_residual=goal.max_residual / scale,
        max_mass=goal.max_mass * column_size / scale,
        carried=goal.carried * column_size / scale,
    )
    found = _exchange(vibration / scale, unit, scaled, residual / scale) * scale / column_size
    # The solver may overstep a limit by its tolerance.
    total = found + goal.carried
    within: Complexes = total / np.maximum(1, np.abs(total) / goal.max_mass) - goal.carried
    return within


def _exchange(vibration: Complexes, influence: Complexes, goal: Goal, residual: Complexes) -> Complexes:
    """Min-max rests on a handful of readings, so solve for the largest and add any that then stand out."""
    watched = np.zeros(len(vibration), bool)
    sizes = np.abs(residual) * goal.emphasis
    if goal.method == "min_max":
        watched[:: max(1, len(watched) // _ROWS_PER_ROUND)] = True
        watched[np.argsort(sizes)[-_ROWS_PER_ROUND:]] = True
    while True:
        correction = _cone_program(vibration, influence, goal, watched)
        sizes = np.abs(vibration + influence @ correction) * goal.emphasis
        if goal.method == "least_squares" or sizes.max() <= sizes[watched].max() * (1 + 1e-6) + 1e-9:
            return correction
        watched[np.argsort(np.where(watched, -1, sizes))[-_ROWS_PER_ROUND:]] = True


def _cone_program(vibration: Complexes, influence: Complexes, goal: Goal, watched: Bools) -> Complexes:
    """The unknowns are the correction's real parts, its imaginary parts, and the largest watched residual."""
    planes = influence.shape[1]
    weighted, target = influence * goal.emphasis[:, None], vibration * goal.emphasis
    limited, capped = np.isfinite(goal.max_residual), np.isfinite(goal.max_mass)
    rows = np.vstack([weighted[watched], influence[limited], np.eye(planes)[capped]])
    offsets = np.concatenate([target[watched], vibration[limited], goal.carried[capped]])
    radii = np.concatenate([np.zeros(watched.sum()), goal.max_residual[limited], goal.max_mass[capped]])
    cones = np.zeros((len(rows), 3, 2 * planes + 1))
    cones[: watched.sum(), 0, -1] = 1
    cones[:, 1, :-1] = np.hstack([rows.real, -rows.imag])
    cones[:, 2, :-1] = np.hstack([rows.imag, rows.real])

    share = _TIE_BREAK / len(target) if goal.method == "min_max" else 1.0
    gram = share * (weighted.conj().T @ weighted + _RANK_TOLERANCE * np.eye(planes))
    slope = share * weighted.conj().T @ target
    quadratic = np.zeros((2 * planes + 1, 2 * planes + 1))
    quadratic[:-1, :-1] = np.block([[gram.real, -gram.imag], [gram.imag, gram.real]])
    quadratic[-1, -1] = 0 if watched.any() else 1
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        scipy.sparse.csc_matrix(np.triu(quadratic)),
        np.concatenate([slope.real, slope.imag, [float(watched.any())]]),
        scipy.sparse.csc_matrix(-cones.reshape(-1, 2 * planes + 1)),
        np.column_stack([radii, offsets.real, offsets.imag]).ravel(),
        [clarabel.SecondOrderConeT(3)] * len(rows),
        settings,
    ).solve()
    status = str(solution.status)
    if "Solved" not in status and limited.any():
        raise LimitsError(
            "No correction meets all the limits on the readings. Raise those limits, allow more mass, or add a plane."
        )
    if "Solved" not in status:
        raise AnalysisError(f"The solver found no answer ({status}). Leave out a plane that acts like another.")
    unknowns = np.array(solution.x)
    return np.asarray(unknowns[:planes] + 1j * unknowns[planes:-1], complex)
