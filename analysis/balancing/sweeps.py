"""Balancing from whole runs, judged over the whole speed range."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from analysis._arrays import Bools, Complexes, Floats
from analysis.balancing import sweep_checks
from analysis.balancing.advice import CONFIDENCE, AngleWording, Balance, Correction, advise
from analysis.balancing.comparison import Comparison, peak_speeds
from analysis.balancing.evidence import design_of, estimate_from_drawing, estimate_from_trials, on_grid, require_speed
from analysis.balancing.influence import LinearRotor, unknown_planes
from analysis.balancing.modal_sets import ModalSet, modal_sets
from analysis.balancing.mounting import best_mounting
from analysis.balancing.placement import Disc, Placement, movable
from analysis.balancing.preparation import BalanceRun
from analysis.balancing.readings import make_goal
from analysis.balancing.repeatability import Cause
from analysis.balancing.solver import Goal, Method, solve
from analysis.drawing import Drawing, RotorModes
from analysis.notices import AnalysisError, Notice

_CLEAR_OF_NOISE = 5
_WORTH_MIN_MAX, _SURE_SHARE = 0.05, 0.9
"""Min-max must take this share off the peak, and be the better answer in this share of the error draws."""


@dataclass(frozen=True)
class ReadingLimit:
    """A limit for `balance_runs` on one reading after the correction.

    Attributes:
        channel: The channel's name.
        rpm: The speed.
        amplitude: The most that it may read, zero-to-peak, less runout, in the channel's unit.
    """

    channel: str
    rpm: float
    amplitude: float


@dataclass(frozen=True, eq=False)
class SweepBalance:
    """The result of `balance_runs`.

    Vibration is zero-to-peak, less runout, in the unit of the runs. Curves have shape (channels, speeds), and are NaN
    where they are not known.

    Attributes:
        ideal: The corrections, to add to the rotor as it was in the reference run.
        unlimited: Those by least squares over all speeds, with no limits and no dependent plane. They are the
            opposite of the rotor's unbalance, so a grade is judged by them.
        placements: The nearest that can be mounted; empty if no discs were given.
        channels, rpm: The rows and the columns of the curves.
        before: The curves of the reference run.
        predicted: The curves with the placements, or else with the ideal corrections.
        predicted_error: The true vector lies within this distance of `predicted`, 95 times in 100.
        peak_after_error: The same for `peak_after`.
        influence: The change for a unit mass at 0°. Shape (channels, speeds, planes).
        key_rpm: The speeds worth listing: those chosen, or else the criticals and the operating speeds.
        max_measuring_rpm: The fastest speed that the corrections draw on.
        modal_sets: Sets of weights that each act on one mode, if the planes can separate the modes.
        sweep_corrected: Whether the runs were corrected to steady state, because their sweeps differ.
        warnings: What makes the result less certain.
        repeatability_cause: The likely cause, if `poor_repeatability` is among the warnings. Only "drift" has been
            allowed for; the others call for new runs.
        model: The modes of the tuned model, if the advice comes from a drawing.
        readings: Every run's curves, as they were compared. Shape (runs, channels, speeds).
        compensated: The channels from which a slow roll was subtracted.
        drift_corrected: Whether `readings` were moved to common critical speeds, because those differ between runs.
    """

    ideal: Balance
    unlimited: tuple[Correction, ...]
    placements: tuple[Placement, ...]
    channels: tuple[str, ...]
    rpm: Floats
    before: Complexes
    predicted: Complexes
    predicted_error: Floats
    peak_after_error: float
    influence: Complexes
    key_rpm: tuple[float, ...]
    max_measuring_rpm: float
    modal_sets: tuple[ModalSet, ...]
    sweep_corrected: bool
    warnings: tuple[Notice, ...]
    repeatability_cause: Cause | None = None
    model: RotorModes | None = None
    readings: Complexes = field(default_factory=lambda: np.empty((0, 0, 0), complex))
    compensated: tuple[str, ...] = ()
    drift_corrected: bool = False

    @property
    def peak_before(self) -> float:
        """The largest amplitude in `before`."""
        return float(np.nanmax(np.abs(self.before)))

    @property
    def peak_after(self) -> float:
        """The largest amplitude in `predicted`."""
        return float(np.nanmax(np.abs(self.predicted)))


def balance_runs(
    runs: Sequence[BalanceRun],
    *,
    planes: Sequence[str] | Sequence[Disc],
    reference: int = 0,
    channels: Sequence[str] | None = None,
    speeds_rpm: Sequence[float] = (),
    operating_rpm: Sequence[float] = (),
    method: Method | Literal["auto"] = "auto",
    max_mass: Mapping[str, float] | None = None,
    limits: Sequence[ReadingLimit] = (),
    trip_levels: Mapping[str, float] | None = None,
    repeatability: float = 0.01,
    mass_tolerance: float = 0.01,
    shown_angle: AngleWording | None = None,
    instead: Mapping[str, complex] | None = None,
    accept: float | None = None,
    drawing: Drawing | None = None,
    up_to_rpm: float | None = None,
    casing: Mapping[str, int] | None = None,
) -> SweepBalance:
    """Find the weights that lower a rotor's 1X over its whole speed range.

    Args:
        runs: The baseline, the trial runs and any later ones.
        planes: Names, or discs loaded as in the reference run, to get masses in holes as well.
        reference: Which run shows the rotor that the corrections are added to: the last one, for a trim.
        channels: The channels that count. By default, all those of the reference run.
        speeds_rpm: Balance at these speeds only. By default every speed counts.
        operating_rpm: Speeds to list beside the criticals.
        method: "auto" takes least squares, which averages noise best, unless min-max clearly lowers the peak.
        max_mass: The largest correction, by plane, in the unit of the runs' weights.
        limits: The most that single readings may be afterwards.
        trip_levels: Zero-to-peak by channel, runout included. A prediction past one gives a warning.
        repeatability: The RMS fraction by which a run differs from its repeat, beyond noise, for the intervals.
        mass_tolerance: The RMS fraction by which a weight differs from its stated mass, for the intervals.
        shown_angle: Turns a rotor angle into the one that warnings should print.
        instead: Predict for these added weights, by plane, whatever the advice is.
        accept: The largest reading that counts as balanced, zero-to-peak. The higher it is, the fewer weights.
        drawing: Takes the place of trial runs, so one run-up is enough. Readings must then be in µm and weights in
            grams. Every further run improves the model.
        up_to_rpm: With a drawing, balance up to this speed even if the runs end below it.
        casing: The channels on bearing housings, each with 1 for velocity or 2 for acceleration.

    Returns:
        The corrections in the unit of the runs' weights, and the predicted curves with their errors.

    Raises:
        AnalysisError: A trial run is missing, the runs share no usable speed, or no correction meets the limits.
        TrialNeededError: The drawing's model cannot be trusted. The message says why.

    Example:
        >>> from analysis import Response
        >>> baseline = BalanceRun(Response.of([3000], [40]))
        >>> trial = BalanceRun(Response.of([3000], [40 - 20j]), weights={"A": 1})
        >>> (correction,) = balance_runs([baseline, trial], planes=["A"]).ideal.corrections
        >>> round(correction.mass, 3), round(correction.angle_deg)
        (2.0, 90)

    Source:
        The methods of `balance`. Weighting each speed by its error, and moving the runs to common critical speeds, are
        Rotorscope's own; see docs/methods.md.
    """
    discs = [plane for plane in planes if isinstance(plane, Disc)]
    names = [plane if isinstance(plane, str) else plane.name for plane in planes]
    if not names or len(set(names)) != len(names) or len(discs) not in (0, len(names)):
        raise AnalysisError("Give one or more different planes, either all by name or all as discs.")
    if not -len(runs) <= reference < len(runs):
        raise AnalysisError(f"There is no run {reference} to refer to among {len(runs)}. Give a baseline run.")
    reference %= len(runs)
    channels = channels or runs[reference].response.channels
    also_rpm = [*speeds_rpm, *operating_rpm, *(limit.rpm for limit in limits)]
    if drawing is None:
        found = estimate_from_trials(
            runs, channels, names, reference, also_rpm, speeds_rpm, repeatability, mass_tolerance
        )
    elif on_housings := [name for name in channels if (casing or {}).get(name)]:
        raise AnalysisError(
            f"The drawing describes the shaft, which the casing sensors ({', '.join(on_housings)}) do not see. "
            "Choose only proximity probes as the channels, or balance with trial weights."
        )
    else:
        found = estimate_from_drawing(
            runs, channels, names, reference, also_rpm, speeds_rpm, repeatability, drawing, up_to_rpm
        )
    rotor, compared, known, emphasis = found.rotor, found.compared, found.known, found.emphasis
    max_residual = _limits(compared, known, limits)
    goal = make_goal(
        names, len(emphasis), "least_squares" if method == "auto" else method, max_mass, emphasis, max_residual
    )
    goal = _with_discs(goal, discs)
    goal = _better_method(rotor, goal) if method == "auto" else goal
    ideal = advise(rotor, goal, shown_angle)
    ideal = replace(ideal, warnings=tuple(each for each in ideal.warnings if each.code != "poor_repeatability"))
    for_shaft = _shaft_emphasis(compared, known, rotor, casing or {})
    placements = (
        best_mounting(rotor, goal, ideal.vectors, discs, accept, for_shaft) if discs and instead is None else ()
    )
    added = np.array([each.change for each in placements]) if placements else ideal.vectors
    if instead is not None:
        added = np.array([instead.get(name, 0) for name in names], complex)

    moved = np.array(list(map(_mass_moved, discs, placements))) if placements else np.abs(added)
    errors = rotor.residual_errors(added, mass_tolerance * moved)
    influence = np.stack([on_grid(column, known) for column in rotor.influence.T], axis=-1)
    criticals = peak_speeds(compared.rpm, np.linalg.norm(influence, axis=-1))
    measured_rpm = compared.rpm[(known & np.isfinite(compared.z[reference])).any(axis=0)]
    operating = [rpm for rpm in operating_rpm if rpm in measured_rpm] or [float(measured_rpm[-1])]
    result = SweepBalance(
        ideal=ideal,
        unlimited=_unlimited(rotor),
        placements=placements,
        channels=compared.channels,
        rpm=compared.rpm,
        before=found.before,
        predicted=on_grid(rotor.residual(added), known),
        predicted_error=np.abs(on_grid(np.quantile(errors, CONFIDENCE, axis=0), known)),
        peak_after_error=float(np.quantile(errors.max(axis=1), CONFIDENCE)),
        influence=influence,
        key_rpm=tuple(sorted({*speeds_rpm} or {*criticals, *operating})),
        max_measuring_rpm=float(max([*(speeds_rpm or measured_rpm[-1:]), *(limit.rpm for limit in limits)])),
        modal_sets=modal_sets(compared.rpm, influence, criticals, names),
        sweep_corrected=compared.sweep_corrected,
        warnings=(),
        model=found.model,
        readings=compared.z,
        compensated=compared.compensated,
        drift_corrected=compared.moved,
    )
    change = found.change
    warnings = (
        *(change.warnings if change else ()),
        *ideal.warnings,
        *compared.warnings,
        *sweep_checks.flagged([run.response.select(compared.channels) for run in runs]),
        *sweep_checks.mirrored_phase(influence, criticals),
        *sweep_checks.uncovered(compared, known, reference),
        *sweep_checks.past_trip(compared, result.predicted + compared.runout[reference][:, None], trip_levels or {}),
        *sweep_checks.high_residual(
            result.peak_before, result.peak_after, result.peak_after_error, repeats=not change, drawn=bool(drawing)
        ),
        *sweep_checks.made_worse(float(np.abs(rotor.vibration).max()), result.peak_after),
        *sweep_checks.limit_missed(float(goal.excess(rotor.residual(added)))),
    )
    return replace(result, warnings=warnings, repeatability_cause=change.cause if change else None)


def missing_trials(runs: Sequence[BalanceRun], planes: Sequence[str]) -> list[str]:
    """Find the planes that still need a trial run.

    Args:
        runs: The runs so far. Only their weights and epochs count.
        planes: The names of the planes to correct.

    Returns:
        The planes whose effect these runs cannot separate from that of the others.

    Example:
        >>> from analysis import Response
        >>> run = Response.of([3000], [40])
        >>> missing_trials([BalanceRun(run), BalanceRun(run, weights={"A": 1})], ["A", "B"])
        ['B']

    Source:
        A rank test on the regression that `balance_runs` solves.
    """
    return unknown_planes(*design_of(runs, planes, 0)) if runs else list(planes)


def _shaft_emphasis(compared: Comparison, known: Bools, rotor: LinearRotor, casing: Mapping[str, int]) -> Floats:
    """A low critical is faint on a housing, but not on the shaft, so rounding to the kit must not neglect it.

    The housing follows the bearing's load, which is the discs' mass times their acceleration. So the shaft moves as the
    reading over `Ω^(2 + derivative)`. Where that is a larger share of its peak than the reading is, it counts instead.
    """
    row, column = np.nonzero(known)
    derivative = np.array([casing.get(name, 0) for name in compared.channels])[row]
    effects = np.abs(rotor.influence * rotor.trial_mass).max(axis=1)
    clear = (derivative > 0) & (effects > _CLEAR_OF_NOISE * rotor.noise)
    tilt, sizes = clear * (compared.rpm[-1] / compared.rpm[column]) ** (2 + derivative), clear * np.abs(rotor.vibration)
    return np.asarray(np.maximum(1, tilt * sizes.max() / ((tilt * sizes).max() or 1)), float)


def _limits(compared: Comparison, known: Bools, limits: Sequence[ReadingLimit]) -> Floats:
    most = np.full(known.shape, np.inf)
    for limit in limits:
        if limit.channel not in compared.channels:
            raise AnalysisError(f"A limit names {limit.channel!r}. Choose from: {', '.join(compared.channels)}.")
        row = compared.channels.index(limit.channel)
        require_speed(compared, known[row], limit.rpm)
        most[row, compared.rpm == limit.rpm] = limit.amplitude
    return most[known]


def _with_discs(goal: Goal, discs: Sequence[Disc]) -> Goal:
    """A disc's limit is on all that it carries, and the weights that cannot come off use up part of it."""
    if not discs:
        return goal
    room = [
        np.inf if disc.max_mass is None else disc.max_mass - sum(map(abs, disc.mounted.values())) + sum(loose.values())
        for disc, loose in zip(discs, map(movable, discs), strict=True)
    ]
    carried = np.array([disc.unbalance(movable(disc)) for disc in discs])
    asked = goal.max_mass < room
    return replace(
        goal, max_mass=np.where(asked, goal.max_mass, np.maximum(room, 0)), carried=np.where(asked, 0, carried)
    )


def _mass_moved(disc: Disc, placement: Placement) -> float:
    """The root sum of squares of the masses that come off and go on."""
    return math.hypot(*(mass for _, mass in set(disc.mounted.items()) ^ set(placement.masses.items())))


def _unlimited(rotor: LinearRotor) -> tuple[Correction, ...]:
    plain = advise(rotor, make_goal(rotor.planes, len(rotor.vibration)))
    return (plain.without_planes or plain).corrections


def _better_method(rotor: LinearRotor, least_squares: Goal) -> Goal:
    """Min-max rests on a few readings, so it follows their errors. It is taken only if it wins in spite of them."""
    min_max = replace(least_squares, method="min_max")
    answers = [solve(rotor.vibration, rotor.influence, goal) for goal in (least_squares, min_max)]
    peak, lowest = (min_max.cost(rotor.residual(each)) for each in answers)
    drawn = [min_max.cost(rotor.vibration_draws + rotor.influence_draws @ each) for each in answers]
    surely_lower = np.mean(drawn[1] < drawn[0]) >= _SURE_SHARE
    return min_max if surely_lower and lowest < (1 - _WORTH_MIN_MAX) * peak else least_squares
