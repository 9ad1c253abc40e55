"""A rig that one command owns for as long as it runs."""

import argparse
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from service.backends import build_devices
from service.cli.output import Outcome, progress
from service.cli.run_stage import following_runs
from service.cli.stored import user_name
from service.config.load import load_config
from service.lab import Lab
from service.models import ResultWarning
from service.runs.control import acknowledge
from service.threads import in_background

_WATCH_S = 0.1
_REPEAT_ALARM_S = 5.0


def terminal_user() -> str:
    return f"{user_name()} (terminal)"


@contextmanager
def rig_session(args: argparse.Namespace) -> Iterator[Lab]:
    """However the block ends, the drive is told to stop, and the operator is told if the rotor does not slow."""
    config = load_config(args.config)
    devices = build_devices(config, speedup=args.speedup)
    with (
        _termination_as_interrupt(),
        Lab(config, devices, args.data_dir, database_url=args.database_url) as lab,
        _announcing_alarms(lab),
        following_runs(lab),
    ):
        if args.acknowledge:
            acknowledge(lab, actor=terminal_user())
        yield lab


def with_alarm(outcome: Outcome, lab: Lab) -> Outcome:
    """A command that leaves a rotor to be stopped by hand says so, in its JSON too, and has failed."""
    if (alarm := lab.engine.snapshot.stop_by_hand) is None:
        return outcome
    warnings = [*getattr(outcome.document, "warnings", []), ResultWarning(code="stop_by_hand", message=alarm)]
    return Outcome(outcome.document.model_copy(update={"warnings": warnings}), outcome.text, status=1)


@contextmanager
def _announcing_alarms(lab: Lab) -> Iterator[None]:
    """On a thread, because the command may be waiting for anything. It lasts until the rig has closed."""

    def announce(closed: threading.Event) -> None:
        due_s = 0.0
        while True:
            last = closed.wait(_WATCH_S)
            alarm = lab.engine.snapshot.stop_by_hand
            if alarm is not None and (last or time.monotonic() >= due_s):
                progress(f"\a\n*** {alarm} ***")
                due_s = time.monotonic() + _REPEAT_ALARM_S
            if last:
                return

    with in_background("alarm", announce), closing(lab.engine):
        yield


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
