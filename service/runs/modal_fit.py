"""The modal fit of a measurement, with the channels that it was made for."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analysis import AnalysisError, Response
from analysis.criticals import Identification, Mode, identify
from analysis.tracking import SlowRoll
from daq.units import MOTIONS
from service.config.rig import RigConfig
from service.files import Measurement
from service.progress import stage
from service.runs.channels import Channel, channels_of, in_um
from service.runs.fit_request import FitRequest
from service.threads import one_blas_thread


@dataclass(frozen=True, eq=False)
class ModalFit:
    """Can be sent to a worker process. `response` and `identification` are in each channel's own unit.

    Attributes:
        slow_roll: What `steady_state_um` subtracts. The fit itself needs no compensation, as it has a term for runout.
    """

    response: Response
    channels: tuple[Channel, ...]
    identification: Identification
    slow_roll: SlowRoll | None = None

    def channel(self, name: str) -> Channel:
        return next(each for each in self.channels if each.name == name)

    def with_peaks_in_um(self) -> Identification:
        """The identification with each mode's `peak` as a displacement, so that channels can be compared."""
        found = self.identification
        modes = []
        for mode in found.modes:
            rows = zip(found.channels, mode.peak, strict=True)
            modes.append(replace(mode, peak=np.array([self.channel(name).to_um(z, mode.rpm) for name, z in rows])))
        return replace(found, modes=tuple(modes))

    def steady_state_um(self, rpm: NDArray[np.float64], names: Sequence[str]) -> Response:
        """The displacement that these channels would show if the rotor stayed at each speed."""
        steady = Response.of(rpm, self.identification.steady_state(rpm), channels=self.identification.channels)
        steady = steady.select(names)
        if roll := self.slow_roll:
            runout = roll.vectors[[roll.channels.index(name) for name in names], roll.orders.index(1), None]
            steady = replace(steady, z=steady.z - runout)
        return in_um(steady, [self.channel(name) for name in names])


@stage("Fitting the modes")
def fit_modes(
    response: Response, units: Sequence[str], rig: RigConfig | None, request: FitRequest | None = None
) -> ModalFit:
    """The service's only call of `identify`. `units` has one entry for each channel of the 1X `response`."""
    request = request or FitRequest()
    channels = channels_of(response, request, units, rig)
    response = response.select([channel.name for channel in channels])
    with one_blas_thread():
        found = identify(
            response,
            guesses_rpm=request.guesses_rpm,
            modes_rpm=request.modes_rpm,
            range_rpm=request.range_rpm,
            sweep_rate_rpm_s=request.sweep_rate_rpm_s,
            sweep_aware=request.sweep_aware,
            probe_offsets_deg=[channel.offset_deg for channel in channels],
            stations=[channel.station for channel in channels],
            derivatives=[channel.derivative if channel.motion else None for channel in channels],
        )
    if test := found.quantity_test:
        channels = [replace(channel, motion=channel.motion or MOTIONS[test.derivative]) for channel in channels]
    return ModalFit(response, tuple(channels), found)


def speeds_across(
    modes: Sequence[Mode], range_rpm: tuple[float, float], overall: int, per_mode: int
) -> NDArray[np.float64]:
    """Speeds spread over the range, and evenly round each mode's loop however sharp it is."""
    round_loop = np.tan(np.linspace(-1.45, 1.45, per_mode))
    speeds = [np.linspace(*range_rpm, overall), *(mode.rpm * (1 + mode.damping_ratio * round_loop) for mode in modes)]
    return np.unique(np.clip(np.concatenate(speeds), *range_rpm))


def fit_or_none(measurement: Measurement, rig: RigConfig | None) -> ModalFit | None:
    """The fit that `rotorscope identify` makes of a file, for analyses that can go on without modes."""
    with suppress(AnalysisError):
        return fit_modes(measurement.response, [measurement.units[name] for name in measurement.points.channels], rig)
    return None
