"""Predict orbits and stress for other supports, from a typed Jeffcott rotor or from a run's first critical."""

import math
from dataclasses import replace

import numpy as np

from analysis import Notice, Response
from analysis.criticals import Mode
from analysis.whirl import JeffcottModel
from service.config.shaft import Shaft, ShaftDisc
from service.errors import InputError
from service.lab import Lab
from service.probes.layout import Layout, Pair
from service.runs.data import RunData
from service.runs.fits import run_fit
from service.runs.measurements import compensated_measurement
from service.runs.modal_fit import ModalFit
from service.whirl.documents import WhirlReport
from service.whirl.measured import in_micrometres, orbits_by_station
from service.whirl.report import whirl_report
from service.whirl.requests import RotorParameters, WhatIfRequest
from service.whirl.runs import layout_of_run

_SPEEDS = 240
_DISC = "disc"
_PROMINENT = 0.15
"""A mode with less than this share of the largest orbit is passed over."""
_WORST_MISFIT = 0.2


class WhatIfReport(WhirlReport):
    rotor: RotorParameters
    """After scaling."""
    critical_rpm: tuple[float, float]
    damping_ratio: tuple[float, float]


def what_if(lab: Lab, request: WhatIfRequest) -> WhatIfReport:
    if request.run_id is None:
        return typed_what_if(request)
    data = RunData.of(lab, request.run_id)
    layout, config = layout_of_run(data.run), data.run.config
    pair = next((each for each in layout.pairs if request.station in (None, each.station)), None)
    if pair is None:
        known = ", ".join(each.station for each in layout.pairs)
        raise InputError(f"Run {data.run.id} has no X-Y pair at {request.station!r}. Choose from: {known}.")
    shaft = request.shaft or (config.shaft if config else None)
    mass_kg = request.mass_kg or (sum(disc.mass_kg for disc in shaft.discs) if shaft else 0) or 1
    layout = replace(layout, pairs=(pair,))
    measurement = in_micrometres(compensated_measurement(data), layout)
    model, notices = _jeffcott_model(replace(run_fit(data), slow_roll=measurement.slow_roll), layout, mass_kg)
    if shaft and request.stiffness_scale != (1, 1):
        message = (
            "The stress uses the shaft and bearings as stated. If the new stiffness changes them, state them anew."
        )
        notices.append(Notice("shaft_unchanged", message))
    return _predict(model, request, layout, shaft, reach=1.5, notices=notices)


def typed_what_if(request: WhatIfRequest) -> WhatIfReport:
    typed, shaft = request.rotor, request.shaft
    assert typed is not None  # The request has either this or a run.
    model = JeffcottModel(eccentricity_m=typed.eccentricity_um / 1e6, **typed.model_dump(exclude={"eccentricity_um"}))
    if shaft:
        discs = shaft.discs or [ShaftDisc(position_mm=shaft.span_mm / 2, mass_kg=typed.mass_kg)]
        shaft = shaft.model_copy(update={"discs": discs, "stations_mm": {_DISC: discs[0].position_mm}})
    return _predict(model, request, Layout((Pair(_DISC, "x", "y"),)), shaft, reach=2, notices=[])


def _predict(
    model: JeffcottModel,
    request: WhatIfRequest,
    layout: Layout,
    shaft: Shaft | None,
    *,
    reach: float,
    notices: list[Notice],
) -> WhatIfReport:
    (k1, k2), (c1, c2) = model.stiffness_n_m, model.damping_n_s_m
    k1, k2 = k1 * request.stiffness_scale[0], k2 * request.stiffness_scale[1]
    c1, c2 = c1 * request.damping_scale[0], c2 * request.damping_scale[1]
    model = replace(model, stiffness_n_m=(k1, k2), damping_n_s_m=(c1, c2))
    low, high = request.from_rpm, request.to_rpm or reach * max(model.critical_rpm)
    if low >= high:
        raise InputError(f"from_rpm ({low:g}) must be below to_rpm ({high:g}). Lower it, or raise to_rpm.")
    # A sharp peak would fall between the evenly spaced speeds.
    peaks = [rpm for rpm, c in zip(model.critical_rpm, (c1, c2), strict=True) if c and low < rpm < high]
    if not (c1 and c2):
        message = "Without damping the orbit at a critical has no bound. Give some damping to judge the stress there."
        notices = [*notices, Notice("undamped", message)]
    orbits = {layout.pairs[0].station: model.orbits(np.union1d(np.linspace(low, high, _SPEEDS + 1), peaks))}
    bands = model.backward_bands_rpm()
    report = whirl_report(orbits, layout, shaft, compensated=True, backward_bands_rpm=bands, notices=notices)
    parameters = {key: value for key, value in vars(model).items() if key != "eccentricity_m"}
    return WhatIfReport(
        **dict(report),
        rotor=RotorParameters.model_construct(eccentricity_um=model.eccentricity_m * 1e6, **parameters),
        critical_rpm=model.critical_rpm,
        damping_ratio=(c1 / 2 / math.sqrt(k1 * model.mass_kg), c2 / 2 / math.sqrt(k2 * model.mass_kg)),
    )


def _jeffcott_model(fit: ModalFit, layout: Layout, mass_kg: float) -> tuple[JeffcottModel, list[Notice]]:
    (pair,), (low, high) = layout.pairs, fit.identification.range_rpm
    modes = _first_critical(fit, layout)
    rpm = np.linspace(max(low, 0.7 * modes[0].rpm), min(high, 1.2 * modes[-1].rpm), _SPEEDS)
    steady = orbits_by_station(fit.steady_state_um(rpm, [pair.x, pair.y]), layout)[pair.station]
    model = JeffcottModel.from_modes(
        steady,
        critical_rpm=[mode.rpm for mode in modes],
        damping_ratio=[mode.damping_ratio for mode in modes],
        mass_kg=mass_kg,
    )
    misfit = np.nanmax(np.abs(model.orbits(rpm).major_m - steady.major_m)) / np.nanmax(steady.major_m)
    notices = list(fit.identification.warnings)
    if misfit > _WORST_MISFIT:
        message = (
            f"One disc on springs misses this run's orbits by up to {misfit:.0%} of the peak. Take the prediction as a "
            "trend only; a run that passes both of the split criticals may fit better."
        )
        notices.append(Notice("poor_jeffcott_fit", message))
    return model, notices


def _first_critical(fit: ModalFit, layout: Layout) -> list[Mode]:
    """The lowest prominent mode, and the next one if that is the same mode across it."""
    found = fit.with_peaks_in_um()
    modes = [mode for mode in found.modes if mode.crossed]
    if not modes:
        raise InputError("The run crosses no critical speed. Choose a run that does, or type the rotor's parameters.")
    peaks = Response.of([mode.rpm for mode in modes], np.transpose([m.peak for m in modes]), channels=found.channels)
    (shapes,) = orbits_by_station(peaks, layout).values()
    first = np.flatnonzero(shapes.major_m >= _PROMINENT * shapes.major_m.max())[:2]
    flat = np.all(shapes.minor_m[first] < 0.6 * shapes.major_m[first])
    return [modes[index] for index in (first if flat and 45 < np.ptp(shapes.tilt_deg[first]) < 135 else first[:1])]
