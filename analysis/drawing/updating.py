"""Model updating: the most probable rotor and unbalance, given the drawing and the measured curves.

The unbalance enters linearly and is solved for at each step. The other values are found by Levenberg–Marquardt.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from analysis._arrays import Complexes, Floats
from analysis.drawing.model import SHAFT_LUMPS, Conditions, RotorModel, Solved

_SHAFT_UNBALANCE = 0.05
"""The likely unbalance at one lump of the shaft, as a share of that at a disc."""
_RUN_TO_RUN = 0.004
"""The likely change of unbalance between two runs, as a share of the prior's width."""
_MASS_ERROR = 0.015
_WEIGHT_EFFECT = 0.5
"""How far the effect of a known weight may be from the model's. It is wide, so that the runs decide."""
_DONE = 0.3
"""A step that lowers χ² by less than this ends the search."""


@dataclass(frozen=True, eq=False)
class Readings:
    """The steady 1X of all runs, one after the other.

    Attributes:
        z_m, sigma_m: Shape (speeds, probes). The error is infinite where there is no reading.
        weights_kg_m: The weights on each disc in each run.
        epochs: For each run, which of the rotor's own states of unbalance it saw, counted from zero.
        unbalance_kg_m: The width of the prior for the unbalance at a disc.
        unsteady_share: How much the rotor's own unbalance is known to change between runs, as a share of that width.
        smoothing: A matrix (rows, speeds) that blurs the data and the model alike. `sigma_m` then has its rows.
        discount: A factor on the error of readings that the model cannot follow.
    """

    at: Conditions
    z_m: Complexes
    sigma_m: Floats
    weights_kg_m: Complexes
    epochs: Sequence[int]
    unbalance_kg_m: float
    unsteady_share: float = 0
    smoothing: Floats | None = None
    discount: Floats | float = 1

    def whitened(self, values: Complexes) -> Complexes:
        """From shape (speeds, probes, columns) to (rows, columns), in standard deviations."""
        if self.smoothing is not None:
            values = np.tensordot(self.smoothing, values, 1)
        return np.asarray((values / (self.sigma_m * self.discount)[..., None]).reshape(-1, values.shape[-1]), complex)

    @cached_property
    def unbalance_basis(self) -> Complexes:
        """From the linear unknowns, of unit prior, to each run's own unbalance; shape (runs, points, unknowns)."""
        runs, discs = self.weights_kg_m.shape
        widths = self.unbalance_kg_m * np.append(np.ones(discs), np.full(SHAFT_LUMPS, _SHAFT_UNBALANCE))
        own = np.kron(np.eye(max(self.epochs) + 1)[list(self.epochs)][:, None], np.diag(widths))
        change = np.hypot(
            max(_RUN_TO_RUN, self.unsteady_share) * self.unbalance_kg_m, _MASS_ERROR * np.abs(self.changed_kg_m)
        )
        changes = np.diag(change.ravel()).reshape(runs, discs, -1)
        others = np.dstack([changes, _WEIGHT_EFFECT * self.changed_kg_m])
        return np.concatenate([own, np.pad(others, ((0, 0), (0, SHAFT_LUMPS), (0, 0)))], axis=-1).astype(complex)

    @cached_property
    def changed_kg_m(self) -> Complexes:
        """The weights of each run, less those of the first run of its epoch, which count as its own unbalance."""
        return self.weights_kg_m - self.weights_kg_m[[self.epochs.index(epoch) for epoch in self.epochs]]

    @cached_property
    def runout_columns(self) -> Complexes:
        """A constant for each probe in each run, with a prior as wide as the largest reading."""
        probes = self.z_m.shape[1]
        ones = np.kron(np.eye(len(self.epochs))[self.at.run][:, None], np.eye(probes))
        return np.asarray(np.abs(self.z_m).max() * ones, complex)

    @cached_property
    def added_kg_m(self) -> Complexes:
        return np.pad(self.changed_kg_m, ((0, 0), (0, SHAFT_LUMPS)))


class Estimate:
    """A model with these scores, and the unbalance that suits it best.

    Attributes:
        unbalance_kg_m: In each run, with its weights; shape (runs, points).
        weight_effect: The factor on the effect of a weight that the runs show. It is 1 if no weight was changed.
    """

    def __init__(self, model: RotorModel, readings: Readings, scores: Floats) -> None:
        self.model, self.readings, self.scores = model, readings, scores
        self._solved: Solved = model.solve(scores, readings.at)
        influence, basis = self._solved.influence_m_kg_m, readings.unbalance_basis
        self._columns = readings.whitened(
            np.concatenate([influence @ basis[readings.at.run], readings.runout_columns], -1)
        )
        target = readings.whitened(readings.z_m[..., None] - influence @ readings.added_kg_m[readings.at.run, :, None])[
            :, 0
        ]
        adjoint = self._columns.conj().T
        self._factor = scipy.linalg.cho_factor(adjoint @ self._columns + np.eye(len(adjoint)), check_finite=False)
        self._linear = scipy.linalg.cho_solve(self._factor, adjoint @ target, check_finite=False)
        self.residual: Complexes = target - self._columns @ self._linear
        self.unbalance_kg_m: Complexes = basis @ self._linear[: basis.shape[-1]] + readings.added_kg_m
        self.weight_effect = complex(1 + _WEIGHT_EFFECT * self._linear[basis.shape[-1] - 1])
        # A complex value of variance 1 has two parts of variance ½.
        self.cost = float(2 * (_power(self.residual) + _power(self._linear)) + scores @ scores)

    @property
    def misfit(self) -> float:
        """RMS, in the errors that the readings were given before any was discounted."""
        return float(np.sqrt(np.sum(self.misfit_power) / np.isfinite(self.readings.sigma_m).sum()))

    @property
    def misfit_power(self) -> Floats:
        return np.asarray(
            np.abs(self.residual.reshape(self.readings.sigma_m.shape) * self.readings.discount) ** 2, float
        )

    @cached_property
    def _linearised(self) -> tuple[Floats, Floats, Complexes]:
        """The normal equations of the scores, and how the linear unknowns follow them."""
        readings = self.readings
        unbalance = self.unbalance_kg_m[readings.at.run]
        slopes = readings.whitened(self.model.slopes(self.scores, readings.at, self._solved, unbalance))
        shared = self._columns.conj().T @ slopes
        following = scipy.linalg.cho_solve(self._factor, shared, check_finite=False)
        normal = 2 * (slopes.conj().T @ slopes - shared.conj().T @ following).real + np.eye(len(self.scores))
        return normal, 2 * (slopes.conj().T @ self.residual).real - self.scores, -following

    def improved(self, most_steps: int) -> "Estimate":
        best, damping = self, 1.0
        for _ in range(most_steps):
            normal, gradient, _ = best._linearised
            for _ in range(6):
                step = np.linalg.solve(normal + damping * np.eye(len(normal)), gradient)
                trial = _tried(best.model, best.readings, best.scores + step / max(1, np.abs(step).max() / 1.5))
                if trial and trial.cost < best.cost:
                    break
                damping = 10 * max(damping, 1)
            else:
                return best
            gain, best, damping = best.cost - trial.cost, trial, damping / 5
            if gain < max(_DONE, 0.003 * best.cost):
                break
        return best

    def unbalance_errors(self, run: int, unit_errors: Callable[..., Complexes]) -> Complexes:
        """Draws from the posterior of one run's unbalance, less its mean; shape (draws, points)."""
        normal, _, following = self._linearised
        scores = np.linalg.solve(np.linalg.cholesky(normal).T, np.sqrt(2) * unit_errors(len(normal), stream=12).real.T)
        own = np.linalg.solve(np.triu(self._factor[0]), unit_errors(len(following), stream=13).T)
        basis = self.readings.unbalance_basis[run]
        return np.asarray((basis @ (following @ scores + own)[: basis.shape[-1]]).T, complex)


def best_of(model: RotorModel, readings: Readings, starts: Iterable[Floats]) -> Estimate:
    return min(filter(None, (_tried(model, readings, scores) for scores in starts)), key=lambda each: each.cost)


def _tried(model: RotorModel, readings: Readings, scores: Floats) -> Estimate | None:
    """None for values that no rotor has, such as a negative span."""
    try:
        with np.errstate(all="ignore"):
            estimate = Estimate(model, readings, scores)
    except np.linalg.LinAlgError:
        return None
    return estimate if np.isfinite(estimate.cost) else None


def _power(values: Complexes) -> float:
    return float(np.vdot(values, values).real)
