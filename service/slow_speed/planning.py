"""From a job's settings and a rig's limits to a speed, tunings and a duration."""

import contextlib
from collections.abc import Sequence

from analysis import AnalysisError
from analysis.slow_speed import Mode, Tuning, check_speed, tune
from service.config.actuators import Actuators
from service.config.rig import RigConfig
from service.errors import ConflictError, InputError
from service.slow_speed.session import amplitude_limit_m
from service.slow_speed.state import SlowSpeedSettings

NO_ACTUATORS = (
    "This rig has no actuators. Add [actuators] and [actuator] to its config, as configs/slow-speed.toml does."
)

# Faster gives more signal. These lie between the degenerate 1/3 and 1/2, then below, then above.
_SPEED_SHARES = (0.42, 0.44, 0.40, 0.46, 0.38, 0.36, 0.30, 0.28, 0.55, 0.58, 0.22, 0.18)
_FASTEST_ROLL_SHARE = 0.65
_LEAD_IN_TIME_CONSTANTS = 3.0
_LEAST_MEASURING_S = 1.0


def actuators_of(rig: RigConfig) -> Actuators:
    if rig.actuators is None:
        raise ConflictError(NO_ACTUATORS)
    return rig.actuators


def roll_rpm(rig: RigConfig) -> float:
    return rig.speed.slow_roll_rpm or rig.speed.min_rpm


def typed_modes(rig: RigConfig, settings: SlowSpeedSettings) -> list[Mode]:
    count = len(actuators_of(rig).stations)
    if any(len(mode.shape) != count for mode in settings.modes or []):
        raise InputError(f"This rig has {count} actuator stations. Give every mode's shape {count} numbers.")
    modes = [Mode.of(**mode.model_dump()) for mode in settings.modes or []]
    return sorted(modes, key=lambda mode: mode.frequency_hz)


def measuring_rpm(rig: RigConfig, settings: SlowSpeedSettings, modes: Sequence[Mode]) -> float:
    """The speed that was asked for, if the rig may hold it; else the best that suits the rig and the modes."""
    if settings.rpm is not None:
        check_rig_speed(rig, settings.rpm)
        return settings.rpm
    for share in _SPEED_SHARES:
        rpm = float(round(share * min(mode.rpm for mode in modes)))
        with contextlib.suppress(AnalysisError, InputError):
            check_rig_speed(rig, rpm)
            for error in (0.99, 1, 1.01):
                check_speed(modes, rpm * error)
            return rpm
    raise InputError("No usual measuring speed suits both the modes and the rig's limits. Give rpm.")


def check_rig_speed(rig: RigConfig, rpm: float) -> None:
    lowest_rpm = roll_rpm(rig) / _FASTEST_ROLL_SHARE
    if not lowest_rpm <= rpm <= rig.speed.max_rpm:
        raise InputError(
            f"{rpm:g} rpm is out of range. Measure from {lowest_rpm:.0f} rpm, which is far enough above slow roll to "
            f"tell unbalance from runout, to {rig.speed.max_rpm:g} rpm."
        )
    if any(low < rpm < high for low, high in rig.speed.avoid_rpm):
        raise InputError(f"{rpm:g} rpm lies in an avoid_rpm band of the rig's config. Choose another speed.")


def modulation(rig: RigConfig, settings: SlowSpeedSettings) -> float:
    allowed = actuators_of(rig).max_modulation
    if (settings.modulation or allowed) > allowed:
        raise InputError(f"This rig allows a modulation of {allowed:g}. Ask for no more.")
    return settings.modulation or allowed


def tunings_for(
    rig: RigConfig,
    settings: SlowSpeedSettings,
    modes: Sequence[Mode],
    *,
    delay_s: float = 0.0,
    largest_1x_m: Sequence[float] | None = None,
) -> list[Tuning]:
    """Without the two measured options, this is a dry run that refuses what cannot work before the motor starts."""
    config = actuators_of(rig)
    return [
        tune(
            modes,
            index,
            rpm=measuring_rpm(rig, settings, modes),
            amplitude_limit_m=amplitude_limit_m(config),
            modulation=modulation(rig, settings),
            stability_margin=settings.stability_margin,
            force_limit_n=config.force_limit_n,
            delay_s=delay_s,
            largest_1x_m=largest_1x_m[index] if largest_1x_m else 0.0,
        )
        for index in range(len(modes))
    ]


def sweep_steps(settings: SlowSpeedSettings, tuning: Tuning) -> list[tuple[float, float, float]]:
    """Each step's pump phase, settling time and measuring time. The first only leads in, and measures nothing.

    Even steps at an even pace leave every point the same lag, which the trial weight calibrates away.
    """
    settle_s = settings.settle_time_constants * tuning.time_constant_s
    measure_s = max(_LEAST_MEASURING_S, settings.measure_time_constants * tuning.time_constant_s)
    step_deg = 360 / settings.phases
    lead_in = (360 - step_deg, _LEAD_IN_TIME_CONSTANTS * tuning.time_constant_s, 0.0)
    return [lead_in, *((step * step_deg, settle_s, measure_s) for step in range(settings.phases))]
