"""Whirl, stress and fatigue of a stored run."""

from dataclasses import replace
from typing import TYPE_CHECKING

from service.errors import InputError
from service.probes.layout import Layout, layout_of, mounted
from service.probes.units import why_not_casing
from service.progress import stage
from service.runs.data import RunData
from service.runs.fits import run_fit_or_none
from service.runs.measurements import compensated_measurement
from service.runs.stored import StoredResult
from service.store.records import Run
from service.whirl.documents import WhirlReport
from service.whirl.measured import measured_whirl
from service.whirl.requests import WhirlRequest
from service.whirl.steady import is_sweep

if TYPE_CHECKING:
    from service.lab import Lab


class StoredWhirl(StoredResult, WhirlReport):
    KIND = "whirl"

    run_id: int
    request: WhirlRequest


@stage("Computing the orbits and the stress")
def run_whirl(lab: "Lab", run_id: int, request: WhirlRequest | None = None) -> WhirlReport:
    request = request or WhirlRequest()
    data = RunData.of(lab, run_id)
    layout = layout_of_run(data.run, request)
    shaft = request.shaft or (data.run.config.shaft if data.run.config else None)
    measurement = compensated_measurement(data, request.slow_roll_rpm)
    fit = run_fit_or_none(data) if is_sweep(measurement) else None
    fit = fit and replace(fit, slow_roll=measurement.slow_roll)
    return lab.workers.run(measured_whirl, measurement, layout, shaft, fit=fit)


def layout_of_run(run: Run, request: WhirlRequest | None = None) -> Layout:
    names = [channel.name for channel in run.channels]
    layout = layout_of(run.config, names)
    if request and request.pairs:
        known = mounted(run.config)
        layout = known.with_pairs(known.pair(p.station or p.x, p.x, p.y, p.y_after_x_deg) for p in request.pairs)
    if not layout.pairs:
        raise InputError(
            f"Run {run.id} has no X-Y pair among its channels ({', '.join(names)}). Name one in `pairs`, or give two "
            "probes the same station in the rig's config." + why_not_casing(run.config)
        )
    if len({pair.station for pair in layout.pairs}) < len(layout.pairs):
        raise InputError("Two X-Y pairs have the same station. Give each its own `station` in `pairs`.")
    return layout
