"""Each probe's 1X curves, ready to draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.conventions import amplitude_pp, lag_deg, vector_from_pp
from analysis.flags import Flag
from analysis.tracking import SlowRoll, Track
from service.balancing.documents import BalancingJob
from service.balancing.results import Curves
from service.criticals import IdentificationDocument
from service.report.wording import Lengths
from service.store.records import Run

Floats = NDArray[np.float64]
Look = Literal["first", "second", "model"]

_STEADY_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Series:
    """NaN is a gap."""

    label: str
    look: Look
    x: Floats
    amplitude_pp: Floats
    lag_deg: Floats
    flagged: NDArray[np.bool_] | None = None

    @property
    def peak_pp(self) -> float:
        return float(np.nan_to_num(self.amplitude_pp).max(initial=0))


@dataclass(frozen=True, eq=False)
class ProbeCurves:
    name: str
    unit: str
    series: list[Series] = field(default_factory=list)
    against_time: bool = False
    """At one speed, `x` is the time in seconds. Otherwise it is rpm."""

    @property
    def peak_pp(self) -> float:
        return max((each.peak_pp for each in self.series), default=0)

    @property
    def has_phase(self) -> bool:
        return any(np.isfinite(each.lag_deg).any() for each in self.series)

    def shown_in(self, lengths: Lengths) -> "ProbeCurves":
        factor, unit = lengths.scale(self.unit)
        series = [replace(each, amplitude_pp=factor * each.amplitude_pp) for each in self.series]
        return replace(self, unit=unit, series=series)


def curves_of_run(run: Run, points: Track) -> list[ProbeCurves]:
    if not len(points):
        return []
    timed = bool(np.isfinite(points.time_s).all())
    against_time = timed and bool(np.ptp(points.rpm) < _STEADY_SHARE * points.rpm.mean())
    x = points.time_s if against_time else points.rpm
    order = np.argsort(points.time_s if timed else points.rpm, kind="stable")
    down = points.direction < 0
    legs: list[tuple[str, Look, NDArray[np.bool_]]] = [("Measured", "first", np.ones(len(points), bool))]
    if down.any() and (points.direction > 0).any() and not against_time:
        legs = [("Run-up", "first", ~down), ("Run-down", "second", down)]
    probes = []
    for channel, z, flags in zip(run.channels, points.order(1), points.flags, strict=True):
        faint = flags & Flag.LOW_AMPLITUDE.value != 0
        flagged = (flags | Flag.LOW_AMPLITUDE.value) != Flag.LOW_AMPLITUDE.value
        lag = np.where(faint | (not run.has_phase), np.nan, lag_deg(z))
        read = order[np.isfinite(z[order])]
        series = []
        for label, look, inside in legs:
            # In time order the other leg's points leave gaps, so that two run-ups are not joined.
            at = read if timed else read[inside[read]]
            size, angle = (np.where(inside, each, np.nan)[at] for each in (amplitude_pp(z), lag))
            series.append(Series(label, look, x[at], size, angle, (flagged & inside)[at]))
        probes.append(ProbeCurves(channel.name, channel.unit, series, against_time))
    return probes


def add_steady_state(probes: Sequence[ProbeCurves], fit: IdentificationDocument, slow_roll: SlowRoll | None) -> None:
    """Only where it says something new: the run was swept, and its phases were read as they stand."""
    if not fit.sweep_corrected or any(each.code == "phase_direction" for each in fit.warnings):
        return
    steady = {each.channel: each.steady_state for each in fit.curves or []}
    for probe in probes:
        if (curve := steady.get(probe.name)) and curve.phase_lag_deg and not probe.against_time:
            z = vector_from_pp(curve.amplitude_pp, curve.phase_lag_deg)
            if slow_roll:
                z = z - slow_roll.vectors[slow_roll.channels.index(probe.name), slow_roll.orders.index(1)]
            probe.series.append(
                Series("Steady state, fitted", "model", _floats(curve.rpm), amplitude_pp(z), lag_deg(z))
            )


def curves_of_job(job: BalancingJob, *, sweeps_only: bool = True) -> list[ProbeCurves]:
    # A trim's prediction must not pass for that of the run beside it.
    predicted = job.rounds[-1].prediction if job.rounds else job.prediction
    curves = (part.curves if part else None for part in (job.before, job.after, predicted))
    return curves_of_balancing(*curves, sweeps_only=sweeps_only)


def curves_of_balancing(
    before: Curves | None, after: Curves | None, predicted: Curves | None, *, sweeps_only: bool = True
) -> list[ProbeCurves]:
    """A report leaves out runs at one speed, because their vector diagrams say it all."""
    looks: dict[str, Look] = {"Before": "first", "After": "second", "Predicted": "model"}
    probes: dict[str, ProbeCurves] = {}
    for (label, look), curves in zip(looks.items(), (before, after, predicted), strict=True):
        if curves is None or (sweeps_only and not curves.is_sweep):
            continue
        for each in curves.channels:
            series = Series(label, look, _floats(curves.rpm), _floats(each.amplitude_pp), _floats(each.phase_lag_deg))
            probes.setdefault(each.name, ProbeCurves(each.name, each.unit)).series.append(series)
    return list(probes.values())


def compared(runs: Mapping[str, Sequence[ProbeCurves]]) -> list[ProbeCurves]:
    """The first leg of a run "Before" and of a run "After", on one plot for each probe."""
    probes: dict[str, ProbeCurves] = {}
    for label, curves in runs.items():
        for each in curves:
            series = replace(each.series[0], label=label, look="first" if label == "Before" else "second")
            probes.setdefault(each.name, replace(each, series=[])).series.append(series)
    return list(probes.values())


def _floats(values: ArrayLike | Sequence[float | None]) -> Floats:
    return np.array(values, dtype=float)
