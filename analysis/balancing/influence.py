"""Influence coefficients from every run so far, and how far they can be trusted.

Each reading is linear in the weights on the rotor, so a regression over the runs covers trial weights that were
removed or left on, repeated runs and verification runs alike. Errors are carried as a fixed number of seeded draws
of the measurement error, each passed through the same regression.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis._arrays import Bools, Complexes, Floats, Ints
from analysis.notices import AnalysisError

DRAWS = 200
_SEED = 1964
_SAME_WEIGHT = 1e-6
"""Weights that differ by less than this share of the largest are the same."""


@dataclass(frozen=True, eq=False)
class LinearRotor:
    """`vibration + influence @ weights` is what the rotor reads with `weights` added.

    Attributes:
        vibration: Shape (readings,).
        influence: Shape (readings, planes).
        vibration_draws, influence_draws: The same with a leading axis: what repeating the whole test might give.
        noise: RMS error of one run's reading.
        trial_mass: For each plane, the one trial weight that would tell as much as all the runs did; NaN if the
            coefficients were given.
        scatter: RMS disagreement between the runs at each reading; zero if no run was redundant.
    """

    planes: tuple[str, ...]
    vibration: Complexes
    influence: Complexes
    vibration_draws: Complexes
    influence_draws: Complexes
    noise: Floats
    trial_mass: Floats
    scatter: Floats

    def residual(self, weights: Complexes) -> Complexes:
        """`weights` may have leading axes."""
        return self.vibration + weights @ self.influence.T

    def residual_errors(self, weights: Complexes, mass_errors: Floats | float = 0.0) -> Floats:
        """How far each draw's residual lies from the predicted one; shape (draws, readings).

        `mass_errors` is the RMS error with which each plane's weight is mounted.
        """
        mass_effects = (mass_errors * unit_errors(len(weights), stream=6)) @ self.influence.T
        errors: Floats = np.abs(
            self.vibration_draws + self.influence_draws @ weights + mass_effects - self.residual(weights)
        )
        return errors

    def with_inexact_trials(self, tolerance: float) -> "LinearRotor":
        """A trial weight that is too heavy makes all of its plane's coefficients too large."""
        gains = 1 + tolerance * np.sqrt(2) * unit_errors(1, len(self.planes), stream=5).real
        return replace(self, influence_draws=self.influence_draws * gains)

    def carrying(self, weights: Complexes) -> "LinearRotor":
        """The same rotor once `weights` are on it."""
        draws = self.vibration_draws + self.influence_draws @ weights
        return replace(self, vibration=self.residual(weights), vibration_draws=draws)

    def for_planes(self, kept: Bools) -> "LinearRotor":
        return replace(
            self,
            planes=tuple(name for name, keep in zip(self.planes, kept, strict=True) if keep),
            influence=self.influence[:, kept],
            influence_draws=self.influence_draws[:, :, kept],
            trial_mass=self.trial_mass[kept],
        )


def unit_errors(*shape: int, stream: int = 0) -> Complexes:
    """Complex normal errors of RMS one, shape (draws, *shape). The same input always gives the same intervals."""
    parts = np.random.default_rng([_SEED, stream]).standard_normal((DRAWS, *shape, 2))
    parts /= np.sqrt(2)
    return parts.view(complex)[..., 0]


def design_matrix(weights: Complexes, reference: int = 0, epochs: Sequence[int] = ()) -> Complexes:
    """A row per run: a column per epoch, the reference run's first, then its weights less the reference run's.

    Runs of another epoch saw another unbalance, so they contribute only to the coefficients.
    """
    labels = np.array(epochs or [0] * len(weights))
    states = [labels == label for label in dict.fromkeys([labels[reference], *labels])]
    return np.column_stack([*states, weights - weights[reference]]).astype(complex)


def unknown_planes(design: Complexes, planes: Sequence[str]) -> list[str]:
    """The planes whose effect these runs cannot tell apart from the others'."""
    sizes = np.abs(design).max(axis=0, initial=0)
    sizes[-len(planes) :] = sizes[-len(planes) :].max()
    scaled = design / np.where(sizes > 0, sizes, 1)
    known = np.real(np.diag(np.linalg.pinv(scaled, rcond=_SAME_WEIGHT) @ scaled))[-len(planes) :]
    return [name for name, share in zip(planes, known, strict=True) if share < 1 - 1e-9]


def changed_planes(design: Complexes, count: int) -> Bools:
    """The planes whose weights differ between two runs of one epoch."""
    epochs = [design[members == 1, -count:] for members in design[:, :-count].T]
    return np.asarray(np.any([np.any(weights != weights[0], axis=0) for weights in epochs], axis=0), bool)


def require_trials(design: Complexes, planes: Sequence[str]) -> None:
    """Say which run is missing, if any is."""
    unknown = unknown_planes(design, planes)
    moved = dict(zip(planes, changed_planes(design, len(planes)), strict=True))
    if untried := [name for name in unknown if not moved[name]]:
        which = f"plane {untried[0]}" if len(untried) == 1 else f"each of planes {', '.join(untried)}"
        raise AnalysisError(
            f"A trial run is missing for {which}: no run changes its weights. "
            f"Add a run with a trial weight in {which}, or balance without it."
        )
    if unknown:
        raise AnalysisError(
            f"A trial run is missing: the weights in planes {', '.join(unknown)} only ever change together, so their "
            f"effects cannot be told apart. Add a run that changes the weight in plane {unknown[-1]} alone."
        )


def by_pattern(present: Bools) -> list[tuple[Bools, Ints]]:
    """Group the readings by which runs have them: those runs, and the readings. `present` is (runs, readings)."""
    patterns, pattern_of = np.unique(present, axis=1, return_inverse=True)
    return [(runs, np.flatnonzero(pattern_of == index)) for index, runs in enumerate(patterns.T)]


def regress(
    planes: Sequence[str], design: Complexes, readings: Complexes, errors: Complexes, *, anchor: bool = False
) -> LinearRotor:
    """Fit `readings` (runs, readings; NaN where missing), given draws of their `errors` (draws, runs, readings).

    With `anchor`, the vibration is as measured with the reference weights rather than as fitted: a trim must cancel
    what the rotor does now, even if the last correction was not quite what was recorded.
    """
    count, present = len(planes), np.isfinite(readings)
    stack = np.where(present, np.concatenate([readings[None], errors]), 0)
    fitted = np.zeros((len(stack), design.shape[1], readings.shape[1]), complex)
    misfit_power = np.zeros((2, readings.shape[1]))
    spare = np.zeros(readings.shape[1])
    for runs, columns in by_pattern(present):
        rows, values = design * runs[:, None], stack[:, :, columns]
        solution = np.linalg.pinv(rows) @ values
        if extra := runs.sum() - np.linalg.matrix_rank(rows):
            power = np.sum(np.abs(values - rows @ solution) ** 2, axis=1)
            misfit_power[:, columns], spare[columns] = (power[0], power[1:].mean(axis=0)), extra
        if anchor and (same := runs & _as_reference(design, count)).any():
            solution[:, 0] = values[:, same].mean(axis=1)
        fitted[:, :, columns] = solution
    observed, expected = misfit_power.sum(axis=1)
    widening = max(1.0, float(np.sqrt(observed / expected))) if expected > 0 else 1.0
    trial_mass = np.sqrt(2 / np.sum(np.abs(np.linalg.pinv(design)[-count:]) ** 2, axis=1))
    influence = fitted[0, -count:].T
    # Where a trial changed nothing, rounding leaves a trace that would pass for a real, tiny coefficient.
    influence[np.abs(influence) * trial_mass <= 1e-12 * np.abs(stack[0]).max()] = 0
    return LinearRotor(
        planes=tuple(planes),
        vibration=fitted[0, 0],
        influence=influence,
        vibration_draws=fitted[0, 0] + widening * fitted[1:, 0],
        influence_draws=np.asarray(influence + widening * fitted[1:, -count:].transpose(0, 2, 1), complex),
        noise=np.sqrt(np.mean(np.abs(stack[1:]) ** 2, axis=0).sum(axis=0) / present.sum(axis=0)),
        trial_mass=trial_mass,
        scatter=np.sqrt(misfit_power[0] / np.maximum(spare, 1)),
    )


def residual_variance(design: Complexes, variances: Floats, weights: Complexes) -> Floats:
    """Of what an anchored regression predicts with `weights`, from `variances` (runs, readings; NaN where missing)."""
    result = np.zeros(variances.shape[1])
    for runs, columns in by_pattern(np.isfinite(variances)):
        same = runs & _as_reference(design, len(weights))
        shares = same / same.sum() + weights @ np.linalg.pinv(design * runs[:, None])[-len(weights) :]
        result[columns] = np.abs(shares) ** 2 @ np.nan_to_num(variances[:, columns])
    return result


def _as_reference(design: Complexes, count: int) -> Bools:
    """The runs with the reference run's unbalance and weights."""
    return np.asarray((design[:, 0] == 1) & ~np.any(design[:, -count:], axis=1))


def from_coefficients(
    planes: Sequence[str], influence: Complexes, added: Complexes, readings: Complexes, relative_error: float
) -> LinearRotor:
    """Known coefficients, and one or more runs with weights `added` since the first."""
    as_first = readings - added @ influence.T
    vibration = as_first.mean(axis=0)
    noise = relative_error * np.sqrt(np.mean(np.abs(readings) ** 2, axis=0))
    scatter = np.sqrt(np.sum(np.abs(as_first - vibration) ** 2, axis=0) / max(len(readings) - 1, 1))
    spread = np.maximum(noise, scatter) / np.sqrt(len(readings))
    return LinearRotor(
        planes=tuple(planes),
        vibration=vibration,
        influence=influence,
        vibration_draws=vibration + spread * unit_errors(len(vibration)),
        influence_draws=influence * (1 + relative_error * unit_errors(*influence.shape, stream=1)),
        noise=noise,
        trial_mass=np.full(len(planes), np.nan),
        scatter=scatter,
    )
