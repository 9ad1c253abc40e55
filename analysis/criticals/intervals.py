"""95 % intervals that allow for correlated noise and for error in the model itself."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from analysis._arrays import Complexes, Floats
from analysis.criticals import misfit, thresholds
from analysis.criticals.basis import DAMPING, SPEED
from analysis.criticals.poles import beyond_range, distances, has_duplicate, matched, peak_shifts
from analysis.criticals.solver import Fit
from analysis.criticals.subsets import disagreement, splits


def pole_covariance(fit: Fit) -> Floats:
    """Of the fitted entries of every pole. Each is widened by the misfit along the shape that would move it."""
    if not len(fit.poles):
        return np.zeros((0, 0))
    inverse = misfit.inverse_curvature(fit)
    influences = [inverse @ slopes for slopes, _ in fit.sensitivities]
    variances = [misfit.misfit_along(fit, [each[:, row] for each in influences]) for row in range(len(inverse))]
    # The fit has absorbed the smoothest part of the errors, so the residual shows too little of it.
    absorbed = min(fit.unknowns * (misfit.variance_inflation(fit) - 1) / fit.degrees_of_freedom, 1)
    spread = np.sqrt(np.array(variances) * (1 + absorbed) / 2)
    data = inverse - (inverse * fit.prior_curvature) @ inverse
    prior_share = inverse * fit.prior_curvature
    return np.asarray(data * np.outer(spread, spread) + (prior_share * fit.prior_variance) @ prior_share.T)


class Intervals:
    """For the poles of a one-record fit. `alternatives` are other models of the same data that may be as true."""

    def __init__(self, fit: Fit, alternatives: Sequence[Fit]) -> None:
        self._fit, self._alternatives = fit, alternatives
        self._covariance = pole_covariance(fit)
        self._student = float(
            scipy.special.stdtrit(max(2 * fit.degrees_of_freedom / misfit.variance_inflation(fit), 1), 0.975)
        )

    @cached_property
    def half_widths(self) -> Floats:
        """Of each pole's speed and damping, as shares of them. Shape (poles, 2)."""
        return np.asarray(np.hypot(self._noise, self._model_error))

    @cached_property
    def _noise(self) -> Floats:
        return np.asarray(self._student * np.sqrt(np.diag(self._covariance)).reshape(-1, self._fit.free)[:, :2])

    @cached_property
    def _model_error(self) -> Floats:
        """The most that a pole moves between halves of the data or between models, and what no run can show."""
        fit = self._fit
        damping = np.exp(fit.poles[:, DAMPING])
        # A relative error in a lone peak moves the damping by as much, and the speed by that share of the half-width.
        # A weak mode beside a strong one is moved by far more.
        part, inverse = fit.parts[0], misfit.inverse_curvature(fit)
        size = part.vibration * part.record.root_weight
        worst = np.sum(np.abs(inverse @ fit.sensitivities[0][0]) * size[:, None, :], axis=(0, 2))
        least = thresholds.CURVE_ERROR * (1 + fit.is_swept) * worst.reshape(-1, fit.free)[:, :2]
        lone = np.column_stack([damping, np.ones(len(damping))])
        least += thresholds.MISFIT_ERROR * misfit.systematic_share(fit) * lone
        least += np.outer(np.abs(peak_shifts(fit)) / damping, thresholds.BEND_ERROR) * lone
        least += thresholds.EXTRAPOLATION_ERROR * beyond_range(fit)[:, None] * lone / damping[:, None]
        moves = [disagreement(fit, split) for split in splits(fit)]
        for other in self._alternatives:
            rows, columns = matched(fit.poles, other.poles)
            same = distances(fit.poles, other.poles)[rows, columns] < thresholds.OVERLAP
            same &= ~has_duplicate(other)[columns] | has_duplicate(fit)[rows]
            moves.append(np.zeros((len(damping), 2)))
            moves[-1][rows[same]] = np.abs(fit.poles[rows[same], :2] - other.poles[columns[same], :2])
        beyond_noise = [np.sqrt(np.maximum(move**2 - self._noise**2, 0)) for move in moves]
        return np.asarray(np.max([least, *beyond_noise], axis=0))

    def angle_deg(self, index: int, mix: Complexes) -> float:
        """The half-width for the angle of this mix of a pole's peaks."""
        fit, part = self._fit, self._fit.parts[0]
        column = index * part.form.columns_per_pole
        vector = mix @ part.amplitudes[:, column]
        if not vector:
            return 180.0
        direct = (
            np.abs(mix) ** 2
            @ part.inverse_gram[:, column, column].real
            * fit.variance
            * misfit.variance_inflation(fit)
            / 2
        )
        turning = (mix @ fit.sensitivities[0][1][:, :, column] / vector).imag
        noise = self._student * np.sqrt(direct / abs(vector) ** 2 + turning @ self._covariance @ turning)
        # At resonance, the phase turns by a radian for each half-width of speed.
        model_error = self._model_error[index, SPEED] / np.exp(fit.poles[index, DAMPING])
        return float(min(np.degrees(np.hypot(noise, model_error)), 180))
