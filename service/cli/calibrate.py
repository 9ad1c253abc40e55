"""`rotorscope calibrate`"""

import argparse
import json

from service.backends import uncalibrated_input
from service.cli.output import Outcome, progress
from service.commissioning.calibration import calibrate_with_pulses, calibrate_with_sine
from service.commissioning.documents import Calibration
from service.config.load import load_config
from service.progress import stage


@stage("Recording the signal")
def run(args: argparse.Namespace) -> Outcome:
    config = load_config(args.config)
    source, corner_hz = uncalibrated_input(config, args.input)
    progress(f"Recording {args.input} for a few seconds.")
    if args.pulses is not None:
        found = calibrate_with_pulses(source, args.input, args.pulses)
    else:
        found = calibrate_with_sine(source, config.rig, args.input, args.sine, corner_hz)
    return Outcome(found, _describe(found))


def _describe(found: Calibration) -> str:
    """The inputs of a card share their corner and their polarity, but each has its own gain knob."""
    lines = [
        f"The signal has {found.frequency_hz:.4g} Hz. Put this under [source], in place of any earlier values:",
        f"full_scale_v.{json.dumps(found.input, ensure_ascii=False)} = {found.full_scale_v:.4g}",
    ]
    if found.ac_corner_hz is not None:
        lines.append(f"ac_corner_hz = {found.ac_corner_hz:g}")
    if found.inverted is not None:
        lines.append(f"inverted = {json.dumps(found.inverted)}")
    return "\n".join(lines)
