"""Balancing from channels in different units, whose raw numbers must not be weighed against each other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis._arrays import Floats
from analysis.balancing.preparation import BalanceRun
from analysis.balancing.sweeps import ReadingLimit, SweepBalance, balance_runs
from analysis.response import Response

Factors = Mapping[str, float]
"""By channel: what brings it to the common scale, such as one acceptance level over its own. 1 where not named."""


def balance_mixed_runs(
    runs: Sequence[BalanceRun],
    factors: Factors,
    *,
    limits: Sequence[ReadingLimit] = (),
    trip_levels: Mapping[str, float] | None = None,
    **options: Any,
) -> SweepBalance:
    """`balance_runs` with every channel on a common scale, so that the answer does not depend on the units.

    Limits, trip levels and the curves of the result are in each channel's own unit. `accept`, `peak_after_error` and
    the readings in `ideal` are on the common scale.
    """
    result = balance_runs(
        [scaled_run(run, factors) for run in runs],
        limits=[replace(each, amplitude=each.amplitude * factors.get(each.channel, 1)) for each in limits],
        trip_levels={name: level * factors.get(name, 1) for name, level in (trip_levels or {}).items()},
        **options,
    )
    column = _column(result.channels, factors)
    curves = {name: getattr(result, name) / column for name in ("before", "predicted", "predicted_error", "readings")}
    return replace(result, influence=result.influence / column[..., None], **curves)


def scaled_run(run: BalanceRun, factors: Factors) -> BalanceRun:
    if (slow_roll := run.slow_roll) is not None:
        column = _column(slow_roll.channels, factors)
        slow_roll = replace(slow_roll, vectors=slow_roll.vectors * column, sigma=slow_roll.sigma * column[:, 0])
    run_down = None if run.run_down is None else scaled_response(run.run_down, factors)
    return replace(run, response=scaled_response(run.response, factors), slow_roll=slow_roll, run_down=run_down)


def scaled_response(response: Response, factors: Factors) -> Response:
    column = _column(response.channels, factors)
    return replace(response, z=response.z * column, sigma=None if response.sigma is None else response.sigma * column)


def _column(channels: Sequence[str], factors: Factors) -> Floats:
    return np.array([[factors.get(name, 1.0)] for name in channels])
