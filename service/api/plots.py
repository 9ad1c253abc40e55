"""Data for a run's plots, thinned to what a screen can show."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request

from service.api.dependencies import LabDep, TextFilter
from service.errors import InputError
from service.plots import recorded, spectra, tracked, vectors
from service.plots.documents import (
    CascadePlot,
    CentrelinePlot,
    OrbitsPlot,
    Scope,
    SpectralMapPlot,
    SpectraPlot,
    TrendPlot,
    VectorsPlot,
)
from service.plots.selection import required_views, spread_points
from service.plots.viewed import ViewedRun, ViewedRuns

router = APIRouter(prefix="/runs/{run_id}/plots", tags=["plots"])


def _viewed_run(run_id: int, lab: LabDep, request: Request) -> ViewedRun:
    runs: ViewedRuns = request.app.state.viewed_runs
    return runs.get(lab, run_id)


_Viewed = Annotated[ViewedRun, Depends(_viewed_run)]
_Compensated = Annotated[bool, Query(description="Subtract the slow roll.")]
_Count = Annotated[int, Query(ge=1, le=100, description="At most this many speeds, the worst among them.")]
_Moment = Annotated[float | None, Query(ge=0, le=1e9, description="Defaults to the largest vibration.")]
_WholeRun = Annotated[bool, Query(description="Single turns from start to rest, instead of the measured points.")]
_HighestOrder = Annotated[
    float | None,
    Query(ge=0.1, le=1e6, description="In multiples of the run's top speed. Defaults to where the signal ends."),
]
_ORDER = Query(gt=0, le=64, description="One of the run's tracked orders.")


@router.get("/vectors")
def get_vectors(run: _Viewed, whole_run: _WholeRun = False, compensated: _Compensated = False) -> VectorsPlot:
    """The points of the speed cursor, with each probe's vectors and alarm levels. A hold is cut into short parts."""
    return vectors.vectors_plot(run.data, run.cursor_points(whole_run), compensated=compensated)


@router.get("/waveform")
def get_waveform(run: _Viewed, time_s: _Moment = None, compensated: _Compensated = False) -> Scope:
    """Waveforms, spectra and direct orbits at one moment of the recording. Spectra are never compensated."""
    return recorded.recorded_scope(run.signals(), time_s, compensated=compensated)


@router.get("/orbits")
def get_orbits(
    run: _Viewed,
    count: _Count = 12,
    order: Annotated[float | None, _ORDER] = None,
    compensated: _Compensated = False,
    point: Annotated[int | None, Query(ge=0, description="With `order`: only this point of `vectors`.")] = None,
    whole_run: _WholeRun = False,
) -> OrbitsPlot:
    """Orbits along the speed range: direct ones from the recording, or with `order`, filtered ones from the points."""
    required_views(run.data.run)
    if order is not None:
        points = spread_points(run.data, count) if point is None else run.cursor_points(whole_run).one(point)
        return tracked.filtered_orbits(run.data, points, order, compensated=compensated)
    if point is not None:
        raise InputError("`point` needs `order`. For the direct orbit at one moment, ask for the waveform.")
    return recorded.direct_orbits(run.signals(), count, compensated=compensated)


@router.get("/centreline")
def get_centreline(run: _Viewed) -> CentrelinePlot:
    """The shaft's mean position against speed, from the probes' gaps."""
    return tracked.centreline(run.data)


@router.get("/cascade")
def get_cascade(
    run: _Viewed,
    count: _Count = 40,
    compensated: _Compensated = False,
    highest_order: Annotated[
        float, Query(ge=0.1, le=10, description="In multiples of the run's top speed.")
    ] = recorded.CASCADE_ORDERS,
) -> CascadePlot:
    """Full spectra of each X-Y pair along the speed range, from the recording."""
    required_views(run.data.run)
    return recorded.cascade(run.signals(), count, highest_order, compensated=compensated)


@router.get("/spectral-map")
def get_spectral_map(
    run: _Viewed,
    channel: TextFilter = None,
    axis: Literal["frequency", "order"] = "frequency",
    highest_order: _HighestOrder = None,
    count: Annotated[int, Query(ge=1, le=300, description="At most this many spectra, the worst among them.")] = 150,
    leg: Annotated[int | None, Query(ge=0, description="Only this one of the `legs` of `vectors`.")] = None,
    whole_run: _WholeRun = False,
) -> SpectralMapPlot:
    """The spectra of one probe along the run, from the recording. Without `channel`, of the first probe."""
    signals, points = run.signals(), run.cursor_points(whole_run)
    return spectra.map_plot(
        signals, channel, points.track if leg is None else points.leg(leg), axis, highest_order, count
    )


@router.get("/spectra")
def get_spectra(
    run: _Viewed, channel: TextFilter = None, time_s: _Moment = None, highest_order: _HighestOrder = None
) -> SpectraPlot:
    """The frequency spectrum and the order spectrum of one probe, at one moment of the recording."""
    return spectra.spectra_plot(run.signals(), channel, time_s, highest_order)


@router.get("/trend")
def get_run_trend(run: _Viewed, order: Annotated[float, _ORDER] = 1, compensated: _Compensated = False) -> TrendPlot:
    """Speed, direct amplitude and one order against time."""
    return tracked.trend(run.data, order, compensated=compensated)
