"""The commands that set up a rig or work it."""

import argparse
import os
from pathlib import Path

from service.cli.arguments.lab import add_config_argument, add_lab_arguments, add_rig_arguments, add_speedup_argument
from service.cli.arguments.numbers import finite_number
from service.config.samples import sample_path

PROFILE_OPTIONS = {
    "from_rpm": ("--from", "RPM", "ramp, steps, coast_down: the speed to begin at"),
    "to_rpm": ("--to", "RPM", "ramp, steps, coast_down: the speed to end at"),
    "rate_rpm_s": ("--rate", "RPM_PER_S", "ramp: how fast"),
    "step_rpm": ("--step", "RPM", "steps: their size (default: 100)"),
    "dwell_s": ("--dwell", "S", "steps: how long each point averages (default: 0.5)"),
    "rpm": ("--rpm", "RPM", "hold: the speed"),
    "duration_s": ("--duration", "S", "hold: how long (default: 10); follow: at most how long"),
}


def demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scenario",
        choices=("standard", "one-run", "slow-speed", "accelerometers"),
        default="standard",
        help="standard: trial runs through the criticals; one-run: from the rotor's drawing, with no trial weight; "
        "slow-speed: with actuators, without crossing them; "
        "accelerometers: as standard, with no proximity probes",
    )
    parser.add_argument("--data-dir", type=Path, default=Path("rotorscope-demo"), metavar="DIR", help="%(default)s")


def serve(parser: argparse.ArgumentParser) -> None:
    add_lab_arguments(parser)
    parser.add_argument("--port", type=int, default=8000, metavar="N", help="%(default)s; 0 picks a free one")
    parser.add_argument("--host", default="127.0.0.1", metavar="ADDRESS", help="%(default)s; any other needs tokens")
    parser.add_argument(
        "--allow-host",
        action="append",
        default=os.environ.get("ROTORSCOPE_ALLOW_HOSTS", "").replace(",", " ").split(),
        metavar="NAME",
        help="another name that browsers reach the service by; adds to $ROTORSCOPE_ALLOW_HOSTS",
    )
    parser.add_argument("--log-format", choices=("text", "json"), default="text", help="%(default)s")
    add_speedup_argument(parser)


def init(parser: argparse.ArgumentParser) -> None:
    samples = sorted(path.stem for path in sample_path("").glob("*.toml"))
    parser.add_argument("file", nargs="?", type=Path, default=Path("rig.toml"), metavar="FILE", help="%(default)s")
    parser.add_argument("--sample", choices=samples, default="ni-modbus", help="the kind of rig (default: %(default)s)")


def check(parser: argparse.ArgumentParser) -> None:
    add_rig_arguments(parser)
    parser.add_argument(
        "--spin",
        action="store_true",
        help="START THE MOTOR, and check the keyphasor and the sense of rotation at slow roll",
    )


def calibrate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="NAME", help="the probe or keyphasor whose input gets the known signal")
    add_config_argument(parser)
    signal = parser.add_mutually_exclusive_group(required=True)
    signal.add_argument(
        "--pulses",
        metavar="SIZE",
        help='the height of positive pulses, about 20 a second and high for a quarter of the time, such as "1 V pp"; '
        "they show the scale, the AC coupling and the polarity",
    )
    signal.add_argument(
        "--sine",
        metavar="SIZE",
        help='the size of a sine, such as "0.5 V rms", or "10 m/s2 rms" on a calibrator; it shows only the scale',
    )


def run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "kind", choices=("ramp", "steps", "coast_down", "hold", "follow"), help="all but follow start the motor"
    )
    for field, (flag, metavar, meaning) in PROFILE_OPTIONS.items():
        parser.add_argument(flag, dest=field, type=finite_number, metavar=metavar, help=meaning)
    parser.add_argument("--and-back", action="store_true", default=None, help="ramp, steps: return the same way")
    parser.add_argument("--name", default="", help="what to call the run")
    parser.add_argument("--csv", type=Path, metavar="OUT", help="also write the points as a response table")
    add_rig_arguments(parser)
