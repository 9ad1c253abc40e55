"""Balancing from a table of readings, as they come off any analyser."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from string import ascii_uppercase
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from analysis._arrays import Complexes, Floats
from analysis.balancing.advice import CONFIDENCE, AngleWording, Balance, advise
from analysis.balancing.amplitude_only import from_amplitudes
from analysis.balancing.influence import (
    LinearRotor,
    design_matrix,
    from_coefficients,
    regress,
    require_trials,
    unit_errors,
)
from analysis.balancing.solver import Goal, Method
from analysis.notices import AnalysisError


def balance(
    readings: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    planes: Sequence[str] | None = None,
    influence: ArrayLike | None = None,
    slow_roll: ArrayLike | None = None,
    has_phase: bool = True,
    method: Method = "least_squares",
    max_mass: Mapping[str, float] | None = None,
    emphasis: ArrayLike = 1.0,
    max_residual: ArrayLike = np.inf,
    relative_error: float = 0.02,
    shown_angle: AngleWording | None = None,
    trim_from: int | None = None,
    instead: ArrayLike | None = None,
) -> Balance:
    """Find the weights to add to the rotor as it was in the first run, from influence coefficients.

    Args:
        readings: Complex 1X vectors, a row per run and a column per probe and speed. Any unit will do, and either
            zero-to-peak or peak-to-peak; the results keep that scale.
        weights: All the trial weights on the rotor in each run, as `m·e^{−jφ}` in any unit; a column per plane.
        planes: Their names; A, B, … by default.
        influence: Known coefficients, a row per reading, in place of trial runs.
        slow_roll: Runout to subtract from every run.
        has_phase: False if the readings are amplitudes alone (the four-run method). The result's phases then
            count from each reading's unknown first phase.
        method: "least_squares" makes the sum of squares least, and "min_max" the largest reading.
        max_mass: The largest correction, by plane.
        emphasis: A factor on each reading's residual; zero leaves the reading out.
        max_residual: The most that each reading may be afterwards.
        relative_error: The RMS error of a reading as a fraction of its size, for the intervals. If redundant runs
            disagree by more, their scatter is used.
        shown_angle: Turns a rotor angle into the one that warnings should print.
        trim_from: The row of a verification run. The weights are then a trim, to add to the rotor as it was in that
            run. They cancel what that run read, even if its weights were not quite what was recorded.
        instead: Predict for these added weights, one for each plane, whatever the corrections are.

    Returns:
        A correction for each plane, in the unit of `weights`, with its intervals and the predicted readings.

    Raises:
        AnalysisError: A trial run is missing, the tables do not agree, or no correction meets the limits.

    Example:
        >>> (correction,) = balance(readings=[[4], [4 - 2j]], weights=[[0], [1]]).corrections
        >>> correction.plane, round(correction.mass, 3), round(correction.angle_deg)
        ('A', 2.0, 90)

    Source:
        Least squares after Goodman (1964), min-max after Foiles, Allaire and Gunter (2000), and the test for dependent
        planes after Darlow (1982).
    """
    measured = _table(readings, "readings")
    known = None if influence is None else _table(influence, "influence")
    added = _added_weights(weights, known, measured)
    names = _plane_names(planes, added.shape[1])
    goal = make_goal(names, measured.shape[1], method, max_mass, emphasis, max_residual)
    if not 0 <= relative_error < 1:
        raise AnalysisError(f"relative_error is {relative_error:g}. Give a share of the reading, such as 0.02.")
    if trim_from is not None and not 0 <= trim_from < len(measured):
        raise AnalysisError(f"There is no run {trim_from} to trim from. The runs count from 0 to {len(measured) - 1}.")
    if not has_phase:
        if known is not None or slow_roll is not None:
            raise AnalysisError("Readings without phase cannot use influence or slow_roll. Remove it, or add phases.")
        rotor = from_amplitudes(names, added, np.abs(measured), relative_error).carrying(added[trim_from or 0])
    else:
        rotor = _from_vectors(names, added, measured, known, slow_roll, relative_error, trim_from)
    result = advise(rotor, goal, shown_angle)
    if instead is None:
        return result
    mounted = _table(instead, "instead").ravel()
    if len(mounted) != len(names):
        raise AnalysisError(f"instead has {len(mounted)} weights. Give one per plane: {len(names)}.")
    error = np.quantile(rotor.residual_errors(mounted), CONFIDENCE, axis=0)
    return replace(result, predicted=rotor.residual(mounted), predicted_error=error)


def _from_vectors(
    planes: Sequence[str],
    added: Complexes,
    measured: Complexes,
    known: Complexes | None,
    slow_roll: ArrayLike | None,
    relative_error: float,
    trim_from: int | None,
) -> LinearRotor:
    if slow_roll is not None:
        runout = _table(slow_roll, "slow_roll")
        if runout.shape not in {(1, measured.shape[1]), measured.shape}:
            raise AnalysisError(f"slow_roll has {runout.shape[1]} vectors. Give one per reading: {measured.shape[1]}.")
        measured = measured - runout
    if known is not None:
        rows = slice(None) if trim_from is None else [trim_from]
        return from_coefficients(planes, known, (added - added[trim_from or 0])[rows], measured[rows], relative_error)
    design = design_matrix(added, trim_from or 0)
    require_trials(design, planes)
    errors = relative_error * np.sqrt(np.mean(np.abs(measured) ** 2, axis=0)) * unit_errors(*measured.shape)
    return regress(planes, design, measured, errors, anchor=trim_from is not None)


def make_goal(
    planes: Sequence[str],
    readings: int,
    method: Method = "least_squares",
    max_mass: Mapping[str, float] | None = None,
    emphasis: ArrayLike = 1.0,
    max_residual: ArrayLike = np.inf,
) -> Goal:
    """Check a user's choices."""
    if method not in get_args(Method):
        raise AnalysisError(f"There is no method {method!r}. Choose least_squares or min_max.")
    for name, limit in (max_mass or {}).items():
        if name not in planes:
            raise AnalysisError(f"max_mass names plane {name!r}, which does not exist. Use: {', '.join(planes)}.")
        if not limit >= 0:
            raise AnalysisError(f"max_mass for plane {name} is {limit:g}. Give a mass of zero or more.")
    factors = _per_reading(emphasis, readings, "emphasis")
    limits = _per_reading(max_residual, readings, "max_residual")
    if not (np.all(np.isfinite(factors) & (factors >= 0)) and factors.any()):
        raise AnalysisError("emphasis must be zero or more for every reading, and above zero for at least one.")
    if not np.all(limits > 0):
        raise AnalysisError("max_residual must be above zero for every reading that has one.")
    masses = np.array([(max_mass or {}).get(name, np.inf) for name in planes], float)
    return Goal(method, factors, limits, masses, np.zeros(len(planes), complex))


def _per_reading(values: ArrayLike, readings: int, name: str) -> Floats:
    array = np.asarray(values, float)
    if array.shape not in {(), (readings,)}:
        raise AnalysisError(f"{name} has {array.size} values. Give one per reading: {readings}.")
    return np.broadcast_to(array, readings).astype(float)


def _table(values: ArrayLike, name: str) -> Complexes:
    try:
        table = np.array(values, complex, ndmin=2)
    except (TypeError, ValueError):
        raise AnalysisError(f"{name} is not a table of numbers. Give rows of equal length.") from None
    if table.ndim != 2 or not table.size or not np.all(np.abs(table) < 1e100):
        raise AnalysisError(f"{name} is empty, or holds a value that is not a usable number. Give rows of numbers.")
    return table


def _added_weights(weights: ArrayLike | None, influence: Complexes | None, readings: Complexes) -> Complexes:
    if influence is not None and len(influence) != readings.shape[1]:
        raise AnalysisError(f"influence has {len(influence)} rows. Give one per reading: {readings.shape[1]}.")
    if weights is None:
        if influence is None:
            raise AnalysisError("Give the weights of each run, or known influence coefficients.")
        return np.zeros((len(readings), influence.shape[1]), complex)
    table = _table(weights, "weights")
    if len(table) != len(readings):
        raise AnalysisError(f"weights has {len(table)} rows. Give one per run: {len(readings)}.")
    if influence is not None and influence.shape[1] != table.shape[1]:
        raise AnalysisError(f"influence has {influence.shape[1]} columns. Give one per plane: {table.shape[1]}.")
    added: Complexes = table - table[0]
    added[np.abs(added) <= 1e-12 * np.abs(table).max()] = 0  # 1@0 and 1@360 are one weight.
    return added


def _plane_names(planes: Sequence[str] | None, count: int) -> tuple[str, ...]:
    if planes is None:
        return tuple(ascii_uppercase[:count] if count <= len(ascii_uppercase) else map(str, range(1, count + 1)))
    if len(planes) != count or len(set(planes)) != count:
        raise AnalysisError(f"Give {count} different plane names, one per column; got {list(planes)}.")
    return tuple(planes)
