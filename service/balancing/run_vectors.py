"""The vectors of measured runs. Pure and picklable, so that it can run in a worker process."""

from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from analysis import AnalysisError
from analysis.balancing import SweepBalance, balance
from analysis.balancing.comparison import as_measured, peak_speeds
from analysis.conventions import amplitude_pp
from service.balancing.measurements import Measurement
from service.balancing.results import Prediction
from service.balancing.vectors import Place, Predicted, Vectors

_PP = float(amplitude_pp(1))
"""Turns a vector of the analysis into one whose size is peak-to-peak."""
_STEADY = "The readings and the prediction are corrected to a steady speed. A sweep shows lower and later peaks."
_DRIFT = "The critical speeds differ between the runs. The readings are moved to common critical speeds."


def vectors_of_advice(result: SweepBalance, runs: Sequence[Measurement], reference: int) -> Vectors:
    """The readings are those that the solution used, so the effects and the coefficients agree."""
    rows, columns = _key_points(result.rpm, result.key_rpm, result.predicted)
    places = _places(runs[reference], result.channels, rows, result.rpm[columns], result.compensated)
    found = Vectors.of([each.taken for each in runs], reference, places, _PP * result.readings[:, rows, columns])
    planes = [each.plane for each in result.ideal.corrections]
    found.set_coefficients(planes, _PP * result.influence[rows, columns], "drawing" if result.model else "runs")
    found.set_predicted(_PP * result.predicted[rows, columns], _PP * result.predicted_error[rows, columns])
    found.remarks = [_STEADY] * result.sweep_corrected + [_DRIFT] * result.drift_corrected
    return found


def vectors_so_far(
    runs: Sequence[Measurement], channels: Sequence[str], speeds_rpm: Sequence[float], planes: Sequence[str] = ()
) -> Vectors:
    """Where no advice has vectors. Unless speeds are chosen, they are the first run's peaks and its top speed.

    The `planes` get coefficients, if the runs show them.
    """
    measured = as_measured([each.sweep for each in runs], channels, speeds_rpm)
    first = measured.z[0]
    top_rpm = measured.rpm[np.isfinite(first).any(axis=0)][-1]
    key_rpm = sorted({*speeds_rpm} or {*peak_speeds(measured.rpm, np.abs(first)), top_rpm})
    rows, columns = _key_points(measured.rpm, key_rpm, first)
    places = _places(runs[0], channels, rows, measured.rpm[columns], measured.compensated)
    readings = _PP * measured.z[:, rows, columns]
    found = Vectors.of([each.taken for each in runs], 0, places, readings)
    with suppress(AnalysisError):
        weights = [[each.sweep.weights.get(plane, 0) for plane in planes] for each in runs]
        found.set_coefficients(planes, balance(readings, weights, planes=planes).influence, "runs")
    return found


def with_prediction(vectors: Vectors, prediction: Prediction) -> Vectors:
    """For other weights than the advised ones."""
    found = vectors.model_copy(deep=True)
    found.expect(
        (
            each.channel,
            each.rpm,
            Predicted(
                amplitude=each.amplitude_pp,
                phase_lag_deg=each.phase_lag_deg,
                error=each.amplitude_pp_ci95[1] - each.amplitude_pp,
            ),
        )
        for each in prediction.readings
    )
    return found


def with_verification(vectors: Vectors, reference: Measurement, verification: Measurement) -> Vectors:
    """The reference run lends its slow roll to a verification run that has none."""
    found = vectors.model_copy(deep=True)
    channels = list(dict.fromkeys(point.channel for point in found.points))
    speeds_rpm = [point.rpm or 0 for point in found.points]
    # Advice from the drawing is in µm, whatever length the files are in.
    converted = any(point.unit != reference.unit(point.channel) for point in found.points)
    sweeps = [(each.in_micrometres() if converted else each).sweep for each in (reference, verification)]
    measured = as_measured(sweeps, channels, speeds_rpm)
    rows = [channels.index(point.channel) for point in found.points]
    found.set_measured(_PP * measured.z[1, rows, np.searchsorted(measured.rpm, speeds_rpm)])
    if found.remarks:
        found.remarks.append("The measured result is not corrected.")
    return found


def _key_points(
    rpm: NDArray[np.float64], key_rpm: Sequence[float], z: NDArray[np.complex128]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows and the columns at which `z` is known, speed by speed."""
    columns = np.unique(np.abs(rpm - np.array(key_rpm)[:, None]).argmin(axis=1))
    at, rows = np.nonzero(np.isfinite(z[:, columns].T))
    return rows, columns[at]


def _places(
    run: Measurement,
    channels: Sequence[str],
    rows: NDArray[np.intp],
    rpm: NDArray[np.float64],
    subtracted: Collection[str],
) -> list[Place]:
    compensated, names = run.compensated(subtracted), [channels[row] for row in rows]
    return [
        Place(channel=name, rpm=speed, unit=run.unit(name), measure="pp", compensated=name in compensated)
        for name, speed in zip(names, rpm, strict=True)
    ]
