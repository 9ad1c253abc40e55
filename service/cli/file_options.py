"""From the arguments that say how to read a file, to the options and the measurement."""

import argparse

from service import files
from service.config.load import load_config
from service.config.rig import RigConfig
from service.files import FileOptions
from service.validation import validate


def rig_from(args: argparse.Namespace) -> RigConfig | None:
    return None if args.config is None else load_config(args.config).rig


def options_from(args: argparse.Namespace) -> FileOptions:
    """Only the options that were given count as set."""
    given = {name: getattr(args, name, None) for name in FileOptions.model_fields}
    given["slow_roll"] = args.slow_roll or None
    given["slow_roll_from_rpm"], given["slow_roll_to_rpm"] = args.slow_roll_range or (None, None)
    return validate(FileOptions, {name: value for name, value in given.items() if value is not None}, source="options")


def measurement_from(args: argparse.Namespace) -> "files.Measurement":
    return files.load_measurement(args.file, options_from(args), rig=rig_from(args), slow_roll_path=args.slow_roll_file)
