"""One modal model for several runs of a rotor, in which each run has its own poles.

Balancing needs to know how far the strong modes moved between runs, not a full list of modes. So a pole is added
only while it explains far more than an error of a per cent would, and a Gaussian prior ties each run's poles to the
other runs'. A run that hardly shows a mode, because it is balanced or ends early, then takes that pole from the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from analysis._arrays import Complexes, Floats
from analysis.criticals.basis import BEND, SPEED, TIME_SCALE, Form, all_columns, pole_columns, poles_at, zeroed
from analysis.criticals.record import Record
from analysis.criticals.solver import FINITE_DIFFERENCE, Projection

FORM = Form(degree=4)
CORRELATED_SPAN = 0.06
"""The share of the speed over which errors that grow with the vibration are taken to be correlated. Below a
third of the top speed, it is a share of that third."""
_MOST_POLES = 10
_TRIAL_DAMPINGS = (0.025, 0.1)
_DAMPING_LIMITS = (0.002, 0.35)
_PENALTY = 3
"""The fall in chi-square that a new pole must bring for each of its complex amplitudes."""
_BEYOND_RANGE = 0.12
"""How far a pole may lie outside the speeds, in ln ω. The background stands in for those further out."""

_ENTRIES = 4
# These have an entry for each number of a pole that is fitted: ln ω, ln ζ, ln time scale and bend.
_LONGEST_STEP = np.array([0.05, 0.5, 0.1, 0.02])
_WIDEST_DEVIATION = np.array([0.04, 0.4, 0.05, 0.05])
_FIRST_SCATTER = np.array([0.02, 0.15, 0.01, 0.003])
_LEAST_SCATTER = np.array([1e-4, 2e-3, 0.01, 1e-4])
_PRIOR_SPREAD = np.array([np.inf, np.inf, 0.1, 0.05])
"""The prior's standard deviation about zero."""

_NEIGHBOURS = 0.15
"""Poles nearer than this in ln ω, such as a split pair, are expected to move together."""


@dataclass(frozen=True)
class Noise:
    """A reading's variance is the sum of three terms, which the residual sizes.

    Attributes:
        white: A factor on the variance that the scatter from point to point shows.
        relative: The RMS error as a share of the vibration.
        detuning: The RMS error as a share of the natural speeds. It stands for what a linear mode cannot describe
            near its resonance, such as a bent peak.
        slight: A further error that is assumed, not fitted, as a share of the largest vibration in any run.
    """

    white: float = 1.0
    relative: float = 0.0
    detuning: float = 0.0
    slight: float = 0.0


_SEARCH_NOISE = Noise(0.5, 0.01, 0.001, 0.002)
"""The least errors that are assumed while poles are added. Detuning is held at this, or it would hide a split pair."""


@dataclass(frozen=True, eq=False)
class JointFit:
    """Records weighted for the fit, and their poles.

    Attributes:
        poles: A block of rows for each record, with the same modes in the same order.
        scatter: The prior's standard deviation of each number of a run's pole about the mean of the runs.
        bent: Whether the natural speeds may change with the amplitude.
        keyed: Whether the shaft is stiffer in one direction, so that the mirror image of its deflection drives it too.
    """

    records: tuple[Record, ...]
    poles: Floats
    scatter: Floats
    noise: Noise = Noise()
    bent: bool = True
    keyed: bool = False

    @cached_property
    def parts(self) -> list[Projection]:
        form = replace(FORM, asymmetry=int(self.keyed))
        return [Projection(record, form, _whole(own)) for record, own in zip(self.records, self.poles, strict=True)]

    @property
    def order(self) -> int:
        return int(self.poles.shape[1])

    @cached_property
    def prior(self) -> Floats:
        """The prior's cost as a quadratic form. Half of a move is shared by all modes, as a change of warmth is."""
        speeds, runs = self.poles[:, :, SPEED].mean(axis=0), len(self.records)
        near = np.exp(-(((speeds[:, None] - speeds) / _NEIGHBOURS) ** 2))
        correlation = 0.5 + 0.49 * near + 0.01 * np.eye(self.order)
        one_run = np.kron(np.linalg.inv(correlation), np.diag(0.5 / self.scatter**2))
        return np.asarray(np.kron(np.eye(runs) - 1 / runs, one_run), float)

    @property
    def deviations(self) -> Floats:
        """Of each pole from the mean of the runs, flattened."""
        return np.asarray((self.poles - self.poles.mean(axis=0)).ravel())

    @property
    def _prior_precision(self) -> Floats:
        return np.resize(0.5 / _PRIOR_SPREAD**2 / len(self.records), self.poles.size)

    def cost(self, prior: Floats | None = None) -> float:
        """The negative log posterior."""
        misfit = sum(np.vdot(part.residual, part.residual).real for part in self.parts)
        tie = self.deviations @ (self.prior if prior is None else prior) @ self.deviations
        return float(misfit + tie + self._prior_precision @ self.poles.ravel() ** 2)

    @cached_property
    def normal_equations(self) -> tuple[Floats, Floats]:
        curvatures, gradients = zip(*(_normal_equations(part, bent=self.bent) for part in self.parts), strict=True)
        # The last term keeps a pole that no run defines finite.
        diagonal = self._prior_precision + np.resize(0.01 / _LONGEST_STEP**2, self.poles.size)
        gradient = np.concatenate(gradients) - self.prior @ self.deviations - self._prior_precision * self.poles.ravel()
        return scipy.linalg.block_diag(*curvatures) + self.prior + np.diag(diagonal), gradient

    @property
    def covariance(self) -> Floats:
        """Of the flattened poles."""
        return np.asarray(np.linalg.inv(2 * self.normal_equations[0]), float)


def joint_fit(records: Sequence[Record]) -> JointFit:
    """The strong modes of these records. There are none if the speeds come near no critical."""
    ranges = np.array([record.speed_range for record in records])
    low, high = np.log(max(ranges.min(), ranges.max() / 60)), np.log(ranges.max())
    trials = np.vstack([poles_at(np.exp(np.arange(low, high + _BEYOND_RANGE, each)), each) for each in _TRIAL_DAMPINGS])
    columns = [pole_columns(trials, record, FORM)[:, 0] for record in records]
    limits = np.array([[low - _BEYOND_RANGE, high + _BEYOND_RANGE], np.log(_DAMPING_LIMITS), *[[-0.5, 0.5]] * 2]).T
    records = _with_common_scale(records)
    white = list(map(_white_variance, records))
    first = map(_first_weights, records, white)
    fit = JointFit(tuple(first), np.zeros((len(records), 0, _ENTRIES)), _FIRST_SCATTER)
    penalty = _PENALTY * (2 + sum(record.prior_weight.any(axis=1).sum() for record in records))
    while fit.order < _MOST_POLES:
        best = np.argmax(np.sum(list(map(Projection.gains, fit.parts, columns)), axis=0))
        larger = _refined(_with_pole(fit, trials[best, :_ENTRIES]), limits, tolerance=penalty / 20)
        gain = fit.cost() - larger.cost()
        keyed = replace(fit, keyed=True)
        if fit.order and not fit.keyed and fit.cost() - keyed.cost() > max(gain, penalty * min(fit.order, 2)):
            larger, gain = _refined(keyed, limits, tolerance=penalty / 20), np.inf
        if gain < penalty:
            break
        fit = _reweighted(larger, white, _SEARCH_NOISE)
    straight = _refined(replace(fit, poles=zeroed(fit.poles, BEND), bent=False), limits, tolerance=0.5)
    fit = straight if straight.cost() - fit.cost() < penalty else fit
    for _ in range(3):
        fit = _reweighted(fit, white, Noise(white=_SEARCH_NOISE.white))
        fit = _with_likeliest_scatter(_refined(fit, limits, tolerance=0.2))
    return fit


def refitted(fit: JointFit, index: int, record: Record) -> JointFit:
    """Run `index` of a fit beside another record of the same rotor, such as its run-down."""
    own = fit.records[index]
    records = (own, replace(record, level_scale=own.level_scale, principal_shapes=own.principal_shapes))
    white = list(map(_white_variance, records))
    pair = JointFit(
        tuple(map(_first_weights, records, white)),
        fit.poles[[index, index]],
        _FIRST_SCATTER,
        bent=fit.bent,
        keyed=fit.keyed,
    )
    ends = fit.poles[index] + np.multiply.outer([-1, 1], _WIDEST_DEVIATION)[:, None]
    for _ in range(2):
        pair = _refined(_reweighted(pair, white, _SEARCH_NOISE), ends, tolerance=0.5)
    return pair


def _signal(record: Record, z: Complexes) -> Floats:
    """The size that a relative error acts on. Runout and vibration both count, also where they cancel."""
    runout = record.at_slowest(z)
    return np.asarray(np.hypot(np.abs(z - runout), np.abs(runout)))


def detuned(poles: Floats) -> Floats:
    """The same poles with slightly higher natural speeds, for `detuning_slope`."""
    return np.asarray(poles + FINITE_DIFFERENCE * (np.arange(poles.shape[1]) == SPEED))


def detuning_slope(model: Complexes, detuned_model: Complexes) -> Floats:
    """How much each reading changes for a relative change of all natural speeds."""
    return np.asarray(np.abs(detuned_model - model) / FINITE_DIFFERENCE)


def swept_detuning_slope(part: Projection) -> Floats:
    """The same at a record's own points."""
    return detuning_slope(part.model, part.amplitudes @ all_columns(detuned(part.poles), part.record, part.form))


def _whole(poles: Floats) -> Floats:
    """Rows as the basis takes them. The entries that are not fitted here are zero."""
    rows = poles_at(np.ones(len(poles)), 1.0)
    rows[:, :_ENTRIES] = poles
    return rows


def _with_common_scale(records: Sequence[Record]) -> list[Record]:
    """A bend or a keyway then means the same in every run."""
    motion = np.hstack([record.compensated for record in records])
    scale = 1 / (np.sum(np.abs(motion) ** 2, axis=0).max() + 1e-200)
    shapes, sizes, _ = np.linalg.svd(motion, full_matrices=False)
    # One mix of the channels that shows every mode. With one for each, a mode's residue would be ill defined.
    mix = shapes.conj().T[sizes >= 0.05 * sizes[0]].sum(axis=0, keepdims=True) * np.sqrt(scale)
    return [replace(record, level_scale=scale, principal_shapes=mix) for record in records]


def _with_pole(fit: JointFit, pole: Floats) -> JointFit:
    """In each run the new pole starts as far from the mean as that run's other poles are."""
    poles = np.concatenate([fit.poles, np.tile(pole, (len(fit.records), 1, 1))], axis=1)
    if fit.order:
        poles[:, -1, SPEED] += np.median(fit.deviations.reshape(fit.poles.shape)[:, :, SPEED], axis=1)
    return replace(fit, poles=poles)


def _normal_equations(part: Projection, *, bent: bool) -> tuple[Floats, Floats]:
    """Of one record's poles, by variable projection."""
    held = [TIME_SCALE] * (part.record.sweeps[FORM.sweep] is None) + [BEND] * (not bent)
    free, size = [entry for entry in range(_ENTRIES) if entry not in held], len(part.poles) * _ENTRIES
    places = np.arange(size).reshape(-1, _ENTRIES)[:, free].ravel()
    curvature, gradient = np.zeros((size, size)), np.zeros(size)
    curvature[np.ix_(places, places)], gradient[places] = part.normal_equations(part.jacobians(free)[0])
    return curvature, gradient


def _refined(fit: JointFit, limits: Floats, *, tolerance: float) -> JointFit:
    """Levenberg–Marquardt on all poles, until a step gains less than `tolerance`."""
    marquardt = 1e-4
    for _ in range(10 if fit.order else 0):
        curvature, gradient = fit.normal_equations
        for _ in range(4):
            step = np.linalg.solve(curvature + marquardt * np.diag(np.diag(curvature - fit.prior)), gradient)
            trial = _stepped(fit, np.asarray(step, float).reshape(fit.poles.shape), limits)
            if (gain := fit.cost() - trial.cost(fit.prior)) > 0:
                break
            marquardt = max(10 * marquardt, 1e-2)
        else:
            break
        fit, marquardt = trial, marquardt / 10
        if gain < tolerance:
            break
    return fit


def _stepped(fit: JointFit, step: Floats, limits: Floats) -> JointFit:
    excess = np.maximum((np.abs(step) / _LONGEST_STEP).max(axis=(0, 2), keepdims=True), 1)
    moved = fit.poles + step / excess
    middle = np.median(moved, axis=0)
    poles = np.clip(middle, *limits) + np.clip(moved - middle, -_WIDEST_DEVIATION, _WIDEST_DEVIATION)
    return replace(fit, poles=poles)


def _with_likeliest_scatter(fit: JointFit) -> JointFit:
    """One step of MacKay's evidence update: the spread of the poles over the number that the data define."""
    if not fit.order:
        return fit
    deviations = fit.deviations
    spread = (2 * deviations * (fit.prior @ deviations)).reshape(-1, len(fit.scatter)).sum(axis=0)
    undefined = 2 * np.diag(fit.prior @ fit.covariance).reshape(-1, len(fit.scatter)).sum(axis=0)
    defined = np.maximum((len(fit.records) - 1) * fit.order - undefined, 0)
    scatter = fit.scatter * np.sqrt((spread + 0.1) / (defined + 0.1))
    return replace(fit, scatter=np.clip(scatter, _LEAST_SCATTER, _WIDEST_DEVIATION))


def _white_variance(record: Record) -> Floats:
    """From the smaller fourth differences, which lie where the curve is smooth and the vibration is low."""
    variance = np.ones(record.z.shape)
    for row, z, prior_weight in zip(variance, record.z, record.prior_weight, strict=True):
        if (use := prior_weight > 0).any():
            level = np.quantile(np.abs(np.diff(z[use], 4)) ** 2 * prior_weight[use][2:-2], 0.25) / (70 * np.log(4 / 3))
            row[use] = level / prior_weight[use] + (1e-4 * np.abs(record.z).max()) ** 2 + 1e-60
    return variance


def _first_weights(record: Record, white: Floats) -> Record:
    return _weighted(record, white, (0.03 * _signal(record, record.z)) ** 2)


def _weighted(record: Record, white: Floats, correlated: Floats) -> Record:
    """Readings whose errors are correlated count as one together."""
    speeds = np.sort(record.speed)
    reach = np.maximum(record.speed, speeds[-1] / 3) * CORRELATED_SPAN / 2
    neighbours = np.searchsorted(speeds, record.speed + reach, "right") - np.searchsorted(speeds, record.speed - reach)
    return replace(record, weight=(record.prior_weight > 0) / (white + neighbours * correlated))


def _reweighted(fit: JointFit, white: Sequence[Floats], least: Noise) -> JointFit:
    """Size the three terms of the variance by maximum likelihood, with outliers capped."""
    terms, powers = [], []
    for part, own in zip(fit.parts, white, strict=True):
        record = part.record
        terms.append(np.stack([own, _signal(record, part.model) ** 2, swept_detuning_slope(part) ** 2], -1))
        powers.append(np.abs(record.z - part.model)[record.prior_weight > 0] ** 2)
    used = np.concatenate([each[record.prior_weight > 0] for each, record in zip(terms, fit.records, strict=True)])
    power, factors = np.concatenate(powers), np.array([1, 0.02**2, 0.001**2])
    for _ in range(4):
        variance = used @ factors
        factors = scipy.optimize.nnls(used / variance[:, None], np.minimum(power / variance, 10))[0]
        factors = np.maximum(factors, [least.white, least.relative**2, least.detuning**2])
        factors[2] = least.detuning**2 or factors[2]
    slight = least.slight**2 * used[:, 1].max()
    records = (
        _weighted(record, each[..., 0] * factors[0], each[..., 1:] @ factors[1:] + slight)
        for record, each in zip(fit.records, terms, strict=True)
    )
    return replace(fit, records=tuple(records), noise=Noise(factors[0], *np.sqrt(factors[1:])))
