"""A rig on a made-up wall clock, whose threads the test plays itself, one tick at a time. It repeats exactly."""

from collections import deque
from contextlib import suppress
from dataclasses import replace
from unittest.mock import Mock

from pydantic import TypeAdapter

from daq import Block, SourceError, SourceStalledError
from daq.manual import ManualDrive
from service.backends import simulated_rig
from service.rig.acquisition import Acquisition
from service.rig.devices import Devices
from service.rig.procedures import plan_for
from service.rig.profiles import Profile
from service.store.records import Run
from tests.service.bench import config_with

TICK_S = 0.1
_STALL_TICKS = 5
_PROFILE = TypeAdapter(Profile)
_RUN = Run(id=1, uid="1", rig="rig", kind="hold", channels=[], orders=[1], profile={})


class Device:
    """Samples every tick into a buffer, whether or not anyone reads."""

    def __init__(self, rotor):
        self._source, self._info = rotor.source, rotor.source.open()
        self._first, self._stalled_ticks, self._failure = None, 0, None
        self.buffer = deque()

    def tick(self):
        try:
            if self._failure:
                self._source.open()
                self._failure = None
            self.buffer.append(self._source.read())
        except SourceStalledError as error:
            self._stalled_ticks += 1
            if self._stalled_ticks % _STALL_TICKS == 0:
                self.buffer.append(error)
        except SourceError as error:
            self._failure = error
            self.buffer.append(error)

    def open(self):
        if self._failure:
            raise self._failure
        self.buffer.clear()
        self._first = None
        return self._info

    def read(self):
        if isinstance(block := self.buffer.popleft(), Exception):
            raise block
        self._first = block.first_sample if self._first is None else self._first
        return Block(block.first_sample - self._first, block.samples)

    def close(self):
        pass


class SteppedRig:
    """`hung` holds the acquisition thread up. Each call to the drive takes `reply_ticks`."""

    def __init__(self, *, knob=False, motor=None, seed=0, speed=None, protection=None, simulator=None, **changes):
        simulator = {"seed": seed, "sample_rate_hz": 2400, "block_s": TICK_S, "motor": motor or {}} | (simulator or {})
        config = config_with(
            shaft=None,
            speed={"max_rpm": 2500, "run_down_s": 16} | (speed or {}),
            protection=protection or {},
            simulator=simulator,
            **{"probes": [{"name": "x", "angle_deg": 45}], "tracking": {"orders": [1]}} | changes,
        )
        self.config, self.rotor = config.rig, simulated_rig(config)
        self._device, self._recorder = Device(self.rotor), Mock()
        self._recorder.begin.return_value.failure = None
        self._recorder.write = self._recorder.add = lambda *_: None
        devices = Devices(self._device, self.rotor.drive, wall_clock=lambda: self.rotor.time_s)
        devices = replace(devices, drive=ManualDrive(), can_drive=False) if knob else devices
        self.acquisition = Acquisition(self.config, devices, self._recorder, None)
        self.hung, self.reply_ticks, self._busy_ticks = False, 0, 0
        self.alarms = set()

    @property
    def state(self):
        return self.acquisition.latest()

    def start(self, **profile):
        """Returns whether the drive was ready."""
        plan = plan_for(_PROFILE.validate_python(profile), self.config.speed)
        if self._answer(self.acquisition.prepare(plan)[1]).problem:
            return False
        self.acquisition.begin(plan, _RUN, "test")
        self.acquisition.publish()
        return True

    def stop(self):
        self.acquisition.request_stop("test")

    def acknowledge(self):
        if (answer := self.acquisition.acknowledge("test")) is not None:
            self._answer(answer)
        self.acquisition.publish()

    def tick(self):
        self._device.tick()
        if not self.hung:
            self._acquire()
        self._busy_ticks -= 1
        while self._busy_ticks <= 0 and self.acquisition.motor.serve():
            self._busy_ticks = self.reply_ticks
        if self.state.stop_by_hand:
            self.alarms.add(self.state.stop_by_hand)

    def wait(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.tick()

    def until(self, condition, timeout_s=120):
        """Returns how long it took."""
        began_s = self.rotor.time_s
        while not condition(self.state):
            assert self.rotor.time_s - began_s < timeout_s, f"timed out in {self.state}"
            self.tick()
        return self.rotor.time_s - began_s

    def ended(self):
        """How the last run ended."""
        return self._recorder.end.call_args.args[1]

    def _answer(self, answer):
        while not answer.done():
            self.acquisition.motor.serve()
        return answer.result()

    def _acquire(self):
        acquisition = self.acquisition
        if not acquisition.connected:
            acquisition.idle(TICK_S)
            with suppress(SourceError):
                acquisition.connect()
        while acquisition.connected and self._device.buffer:
            acquisition.step()
        acquisition.publish()
