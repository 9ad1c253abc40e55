"""The composition root: the only module that names a concrete source, drive or simulator."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from pydantic import BaseModel, PositiveFloat

from daq import SampleSource
from daq.actuator import Actuator, SerialActuator, SerialActuatorSettings
from daq.manual import ManualDrive
from daq.ni import NidaqmxSettings, NidaqmxSource, list_devices
from daq.plugins import Plugin, PluginDrive, PluginSource, plugin_kinds
from daq.replay import ReplaySettings, ReplaySource
from daq.settings import for_input
from daq.soundcard import SoundcardSettings, SoundcardSource, list_cards
from hil_sim import CasingSensor, ProbeMount, SimulatedRig, SimulatorSettings, Weight, rotor_of_kind
from hil_sim.slow_speed import SlowSpeedRig, SlowSpeedSettings
from service.config.load import Config, read_toml, sample_path
from service.config.rig import Probe, RigConfig
from service.errors import InputError
from service.models import Model
from service.rig.devices import Devices
from service.rig.pacing import PacedSource
from service.store.records import MountedWeight
from service.validation import validate

if TYPE_CHECKING:
    from daq.modbus import ModbusDrive

__all__ = ["build_devices", "rotor_of_kind"]

_Settings = TypeVar("_Settings", bound=BaseModel)
_SETPOINT_INTERVAL_S = 0.1
_SIMULATED_DISCS = 2

Speedup = float | Literal["max"]


class _SimulatedSource(Model):
    speedup: PositiveFloat | Literal["max"] = 1
    """How much faster than real time. With `max`, the simulator's clock runs flat out and only while it is needed."""


def build_devices(config: Config, *, speedup: Speedup | None = None) -> Devices:
    """Check the device tables and make the devices. Nothing is opened yet."""
    if config.rig.actuators is not None:
        angles_deg = {probe.name: probe.angle_deg for probe in config.rig.probes}
        config.rig.actuators.check_against(angles_deg, [plane.name for plane in config.rig.planes], str(config.path))
    own = {"nidaqmx": _sampled, "replay": _replayed, "soundcard": _soundcard}
    source_kind = _kind(config, "source", ("simulated", *own), partial(plugin_kinds, "source"))
    drive_kind = _kind(config, "drive", ("simulated", "modbus", "manual"), partial(plugin_kinds, "drive"))
    if source_kind == "simulated" and drive_kind == "simulated":
        return _simulated(config, speedup)
    if "simulated" in (source_kind, drive_kind) or (source_kind == "replay" and drive_kind != "manual"):
        raise InputError(
            f"{config.path}: a {source_kind} source cannot go with a {drive_kind} drive, because a motor must be "
            "watched by its own probes. Use simulated with simulated, replay with manual, or a real source with a "
            "real drive."
        )
    if speedup is not None:
        raise InputError("Only a simulated rig can be sped up. Leave out --speedup.")
    names = config.rig.channel_names
    build = own.get(source_kind) or partial(_plugged_in, source_kind)
    devices = replace(build(config, names), actuator=_actuator(config))
    if drive_kind == "manual":
        _settings(config, "drive", Model)
        return devices
    devices = replace(devices, can_drive=True, setpoint_interval_s=_SETPOINT_INTERVAL_S)
    if drive_kind == "modbus":
        drive = _modbus_drive(config, devices.stop_pending)
        return replace(devices, drive=drive, can_coast=drive.can_coast, drive_warnings=drive.warnings)
    plugin = Plugin("drive", drive_kind)
    other = PluginDrive(plugin, _plugin_settings(config, "drive", plugin))
    unchecked = (
        f"Rotorscope cannot check that the {drive_kind} drive stops when this computer fails. Test that yourself."
    )
    return replace(devices, drive=other, can_coast=other.can_coast, drive_warnings=[unchecked])


def _kind(config: Config, table: str, own: Sequence[str], plugged_in: Callable[[], Sequence[str]] = tuple) -> str:
    """Other packages are looked at only for a kind that is not our own."""
    kind = config.devices[table].get("kind")
    wanted = str(kind).casefold()
    kinds = own if wanted in own else list(dict.fromkeys([*own, *plugged_in()]))
    for each in kinds:
        if each.casefold() == wanted:
            return each
    found = "is missing" if kind is None else f"= {kind!r} is not known"
    raise InputError(f"{config.path}: {table}.kind {found}. Under [{table}], set kind to one of: {', '.join(kinds)}.")


def _settings(config: Config, table: str, model: type[_Settings], **implied: object) -> _Settings:
    keys: dict[str, Any] = {key: value for key, value in config.devices[table].items() if key != "kind"}
    return validate(model, keys | implied, source=str(config.path), within=table)


def _sampled(config: Config, names: Sequence[str]) -> Devices:
    if "iepe" in config.devices["source"]:
        raise InputError(f"{config.path}: source.iepe has no place here. Write iepe = true under each such probe.")
    settings = _settings(config, "source", NidaqmxSettings, iepe=[p.name for p in config.rig.probes if p.iepe])
    source = NidaqmxSource(settings, names)

    def inventory() -> list[str]:
        found = list_devices(settings.grpc_address)
        return [f"{each.name} ({each.product}): {', '.join(each.inputs) or 'no analog inputs'}" for each in found]

    return Devices(
        source,
        ManualDrive(),
        can_drive=False,
        source_warnings=lambda: source.warnings,
        inventory=inventory,
        wall_clock=time.monotonic,
    )


def _soundcard(config: Config, names: Sequence[str]) -> Devices:
    _refuse_iepe(config, "a sound card cannot power it. Use an IEPE signal conditioner, and remove iepe")
    if config.rig.keyphasor.polarity == "auto":
        raise InputError(
            f"{config.path}: a sound card's AC coupling makes both edges of a pulse look alike. Under [keyphasor], set "
            'polarity = "positive" if the pickup\'s voltage rises at the mark, and "negative" if it falls.'
        )
    pulses = set(names) - {probe.name for probe in config.rig.probes}
    source = SoundcardSource(_settings(config, "source", SoundcardSettings), names, pulse_names=pulses)
    return Devices(
        source,
        ManualDrive(),
        can_drive=False,
        source_warnings=lambda: source.warnings,
        inventory=lambda: [str(card) for card in list_cards()],
        wall_clock=time.monotonic,
    )


def uncalibrated_input(config: Config, name: str) -> tuple[SampleSource, float | None]:
    """One input of the rig's sound card in shares of its full scale, and the corner that the config gives it."""
    if str(config.devices["source"].get("kind")).casefold() != "soundcard":
        raise InputError(f'{config.path} has no source of kind = "soundcard". Give the config of such a rig.')
    settings = _settings(config, "source", SoundcardSettings)
    as_sampled = settings.model_copy(update={"full_scale_v": 1.0, "inverted": False})
    return SoundcardSource(as_sampled, [name]), for_input(settings.ac_corner_hz, name)


def _plugged_in(kind: str, config: Config, names: Sequence[str]) -> Devices:
    _refuse_iepe(config, "a plug-in is not told of that. Switch the current on in its own settings, and remove iepe")
    plugin = Plugin("source", kind)
    source = PluginSource(plugin, _plugin_settings(config, "source", plugin), names)
    return Devices(source, ManualDrive(), can_drive=False, wall_clock=time.monotonic)


def _plugin_settings(config: Config, table: str, plugin: Plugin) -> BaseModel:
    with plugin.guard("failed to read its settings", passing=InputError):
        return _settings(config, table, plugin.settings_model)


def _refuse_iepe(config: Config, reason: str) -> None:
    if powered := [probe.name for probe in config.rig.probes if probe.iepe]:
        raise InputError(f"{config.path}: probe {powered[0]} has iepe = true, but {reason}.")


def _replayed(config: Config, names: Sequence[str]) -> Devices:
    settings = _settings(config, "source", ReplaySettings)
    source = ReplaySource(settings.model_copy(update={"path": config.path.parent / settings.path}), names)
    return Devices(source, ManualDrive(), can_drive=False, between_runs="close")


def _modbus_drive(config: Config, stop_pending: threading.Event) -> "ModbusDrive":
    from daq.modbus import ModbusDrive, ModbusSettings, RegisterMap  # Other rigs need not wait for pymodbus.

    settings = _settings(config, "drive", ModbusSettings)
    path = _register_map_path(config, settings.register_map)
    return ModbusDrive(settings, validate(RegisterMap, read_toml(path), source=str(path)), stop_pending=stop_pending)


def _register_map_path(config: Config, name: str) -> Path:
    shipped = {path.stem: path for path in sample_path("drives").glob("*.toml")}
    path = shipped.get(name, config.path.parent / name)
    if not path.is_file():
        raise InputError(
            f"{config.path}: drive.register_map = {name!r} is neither a file beside the config nor a shipped map. "
            f"Shipped maps: {', '.join(sorted(shipped))}."
        )
    return path


def _actuator(config: Config, simulator: SimulatedRig | None = None) -> Actuator | None:
    rig = config.rig
    if rig.actuators is None:
        if config.devices["actuator"]:
            raise InputError(f"{config.path}: [actuator] needs an [actuators] table that lists its stations. Add one.")
        return None
    if not isinstance(simulator, SlowSpeedRig):
        _kind(config, "actuator", ("serial",))
        return SerialActuator(_settings(config, "actuator", SerialActuatorSettings))
    _kind(config, "actuator", ("simulated",))
    _settings(config, "actuator", Model)
    probes = [next(probe.name for probe in simulator.probes if probe.station == disc) for disc in (0, 1)]
    wired = list(zip(probes, (plane.name for plane in rig.planes), strict=False))
    if [(station.probe, station.plane) for station in rig.actuators.stations] != wired:
        raise InputError(
            f"{config.path}: the simulated controller reads the probes {' and '.join(probes)}. "
            "List those under actuators.stations, with the planes in their order."
        )
    return simulator.actuator


def _simulated(config: Config, speedup: Speedup | None) -> Devices:
    _settings(config, "drive", Model)
    configured = _settings(config, "source", _SimulatedSource).speedup
    speedup = speedup or configured
    rig = simulated_rig(config)
    return Devices(
        source=rig.source if speedup == "max" else PacedSource(rig.source, speedup),
        drive=rig.drive,
        between_runs="pause" if speedup == "max" else "monitor",
        actuator=_actuator(config, rig),
        mount=partial(mount_on_simulator, rig, config.rig),
        simulator=rig,
        pass_time=rig.advance,
    )


def simulated_rig(config: Config) -> SimulatedRig:
    """The simulator, with its probes mounted as the config says. The first station named is the one by disc 1."""
    rig = config.rig
    stations = list(dict.fromkeys(probe.station for probe in rig.probes))
    if max(len(stations), len(rig.planes)) > _SIMULATED_DISCS:
        raise InputError(f"{config.path}: the simulated rotor has two discs. Use at most two stations and two planes.")
    build: Callable[..., SimulatedRig]
    if rig.actuators is None:
        settings = _settings(config, "simulator", SimulatorSettings)
        build = partial(
            SimulatedRig, settings, missing_teeth=rig.keyphasor.missing_teeth, index_name=rig.keyphasor.index
        )
    elif rig.keyphasor.index:
        raise InputError(f"{config.path}: the actuators' controller needs one pulse a turn. Remove keyphasor.index.")
    else:
        build = partial(SlowSpeedRig, _settings(config, "simulator", SlowSpeedSettings))
    try:
        return build(
            rotation=rig.rotation,
            keyphasor_name=rig.keyphasor.name,
            keyphasor_angle_deg=rig.keyphasor.angle_deg,
            pulses_per_turn=rig.keyphasor.pulses_per_turn,
            probes=[_mount(probe, stations.index(probe.station)) for probe in rig.probes],
        )
    except ValueError as error:
        raise InputError(f"{config.path}: under [simulator], {str(error).rstrip('.')}.") from None


def _mount(probe: Probe, station: int) -> ProbeMount:
    rated = probe.rated
    if not probe.is_casing:
        return ProbeMount(probe.name, station, probe.angle_deg, probe.sensitivity_v_mm or rated.si / 1000)
    quantity: Any = rated.per.quantity
    sensor = CasingSensor(quantity, rated.si, probe.iepe, probe.natural_hz or 0.0, probe.damping_ratio)
    return ProbeMount(probe.name, station, probe.angle_deg, casing=sensor)


def mount_on_simulator(simulator: SimulatedRig, rig: RigConfig, weights: Sequence[MountedWeight]) -> None:
    simulator.set_weights(
        [
            Weight(disc, weight.mass_g, plane.radius_mm, weight.angle_deg)
            for disc, plane in enumerate(rig.planes)
            for weight in weights
            if weight.plane == plane.name
        ]
    )
