"""Whirl direction and shaft stress from one X-Y pair of probes, on a shaft that a few numbers describe."""

import re
from collections.abc import Collection
from typing import Any

from service.config.rig import RigConfig
from service.config.shaft import ONLY_STATION, Shaft
from service.display import Lines, Table
from service.errors import InputError
from service.files import Measurement
from service.models import Model, ResultWarning
from service.probes.layout import Layout, Pair, layout_of, mounted
from service.runs.modal_fit import fit_or_none
from service.validation import validate
from service.whirl import documents
from service.whirl.measured import measured_whirl
from service.whirl.pair_request import StressRequest
from service.whirl.shaft_model import stress_problem
from service.whirl.steady import is_sweep

_GEOMETRY = ("span_mm", "diameter_mm", "modulus_gpa")
_STRENGTH = ("ultimate_mpa", "yield_mpa", "endurance_mpa", "stress_concentration", "required_safety_factor")


class StressPoint(documents.Stresses, documents.OrbitPoint):
    """The orbit and the stress at one speed."""


class StressDocument(Model):
    points: list[StressPoint]
    """The orbit and the stress at each speed."""
    backward_bands_rpm: list[documents.BandRpm]
    """The speed ranges with backward whirl."""
    avoid_rpm: list[documents.BandRpm]
    """The speed ranges in which the rotor should not stay."""
    sweep_corrected: bool
    assumption: str
    """The model of the shaft, in words."""
    history_angles_deg: list[float]
    worst_history: documents.StressHistory
    fatigue: documents.FatigueReport | None
    """The safety factor and the damage. It needs the shaft's strength."""
    warnings: list[ResultWarning]


def pair_whirl(
    measurement: Measurement, request: StressRequest, shaft: Shaft, rig: RigConfig | None
) -> documents.WhirlReport:
    rig = rig or measurement.rig
    layout = pair_layout(request, rig, measurement.units)
    fit = fit_or_none(measurement, rig) if is_sweep(measurement) else None
    return measured_whirl(measurement, layout, shaft, fit=fit)


def _respelt(request: StressRequest, names: Collection[str]) -> StressRequest:
    """Take X and Y in any letter case, and with or without a unit, as the readers take other channels."""

    def meant(typed: str) -> str:
        spellings = {typed.casefold(), re.sub(r"\s*[(\[].*[)\]]$", "", typed).casefold()}
        alike = [name for name in names if name.casefold() in spellings]
        return alike[0] if len(alike) == 1 and typed not in names else typed

    return request.model_copy(update={"x": meant(request.x), "y": meant(request.y)})


def _station(request: StressRequest, rig: RigConfig | None) -> str:
    stations = mounted(rig).stations
    return stations.get(_respelt(request, stations).x, ONLY_STATION)


def shaft_of(request: StressRequest, rig: RigConfig | None) -> Shaft:
    """The config's shaft, with what the request changes."""
    given = request.model_dump(exclude_none=True)
    data: dict[str, Any] = rig.shaft.model_dump() if rig and rig.shaft else {"horizontal": False}
    data |= {key: given[key] for key in (*_GEOMETRY, "bore_mm") if key in given}
    if missing := [f"`{key}`" for key in _GEOMETRY if key not in data]:
        raise InputError(f"The shaft is not described. Add {', '.join(missing)}, or a `config` with a [shaft] table.")
    if request.disc_mm or request.disc_mass_kg:
        data["discs"] = [{"position_mm": request.disc_mm or data["span_mm"] / 2, "mass_kg": request.disc_mass_kg or 0}]
        data["horizontal"] = request.disc_mass_kg is not None
    if request.probe_mm:
        data["stations_mm"] = {_station(request, rig): request.probe_mm}
    if strength := {key: given[key] for key in _STRENGTH if key in given}:
        data["fatigue"] = (data.get("fatigue") or {}) | strength
        if "ultimate_mpa" not in data["fatigue"]:
            raise InputError("Fatigue needs the shaft's tensile strength. Add `ultimate_mpa`.")
    shaft = validate(Shaft, data, source="The shaft options")
    if problem := stress_problem(shaft):
        raise InputError(problem)
    return shaft


def pair_layout(request: StressRequest, rig: RigConfig | None, channels: Collection[str]) -> Layout:
    """The named pair comes first. The config's other pairs follow, as they tell the discs' loads apart."""
    station, request = _station(request, rig), _respelt(request, channels)
    positions = {probe.name: probe.angle_deg for probe in rig.probes} if rig else {}
    y_deg = positions.get(request.y) if request.y_deg is None else request.y_deg
    x_deg = positions.get(request.x, 90 + (y_deg or 0)) if request.x_deg is None else request.x_deg
    y_deg = x_deg - 90 if y_deg is None else y_deg
    layout = Layout(rotation=request.rotation or "ccw", keyphasor_deg=x_deg)
    if rig:
        layout = layout_of(rig.model_copy(update={"rotation": request.rotation or rig.rotation}), list(channels))
    pairs = [Pair(station, request.x, request.y, (layout.offset_at(x_deg), layout.offset_at(y_deg)))]
    if rig and rig.shaft and station in rig.shaft.stations_mm and not request.probe_mm:
        pairs += [each for each in layout.pairs if each.station != station]
    return layout.with_pairs(pairs)


def stress_document(report: documents.WhirlReport) -> StressDocument:
    station, stress = report.stations[0], report.stress
    assert stress is not None  # A shaft was given.
    # Stress needs every station, so its points are some of the orbit's, in the same order.
    orbits = iter(station.points)
    pairs = ((next(orbit for orbit in orbits if orbit.rpm == each.rpm), each) for each in stress.points)
    return StressDocument.copied_from(
        report,
        points=[StressPoint(**(dict(orbit) | dict(stresses))) for orbit, stresses in pairs],
        backward_bands_rpm=station.backward_bands_rpm,
        assumption=stress.assumption,
        history_angles_deg=stress.history_angles_deg,
        worst_history=max(stress.histories, key=lambda each: max(each.stress_mpa) - min(each.stress_mpa)),
    )


def stress_lines(document: StressDocument) -> Lines:
    header = ["rpm", "whirl", "Smax µm", "minor µm", "tilt °", "mean MPa", "2X MPa", "gravity MPa", "safety", "flags"]
    rows = [
        [
            f"{point.rpm:.0f}",
            point.whirl,
            *(f"{value:.1f}" for value in (point.smax_um, point.minor_um, point.tilt_deg)),
            *(f"{value:.2f}" for value in (point.mean_mpa, point.alternating_mpa, point.gravity_mpa)),
            "-" if point.safety_factor is None else f"{point.safety_factor:.2f}",
            ",".join(point.flags),
        ]
        for point in document.points
    ]
    worst = max(document.points, key=lambda point: point.alternating_mpa)
    lines: Lines = [
        Table(header, rows),
        "",
        f"Backward whirl: {_bands(document.backward_bands_rpm)}" + " (in steady state)" * document.sweep_corrected,
        f"Greatest 2X stress: {worst.alternating_mpa:.3g} MPa at {worst.rpm:.0f} rpm",
        f"Speeds to avoid: {_bands(document.avoid_rpm)}",
    ]
    if (fatigue := document.fatigue) and fatigue.least_safety_factor is not None:
        lines.append(f"Lowest safety factor: {fatigue.least_safety_factor:.2f} at {fatigue.least_safety_rpm:.0f} rpm")
    if fatigue and fatigue.damage is not None:
        lines.append(f"Share of the shaft's life used: {fatigue.damage:.2g}")
    return [*lines, f"Assumed: {document.assumption}"]


def _bands(bands: list[documents.BandRpm]) -> str:
    return ", ".join(f"{low:.0f} to {high:.0f} rpm" for low, high in bands) or "none of the measured speeds"
