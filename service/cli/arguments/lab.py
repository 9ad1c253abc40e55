"""The options of the commands that work a rig or its stored data."""

import argparse
import os
from pathlib import Path
from typing import Literal

from service.cli.arguments.numbers import positive_number


def add_lab_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    add_data_dir_argument(parser)
    parser.add_argument(
        "--database-url",
        default=os.environ.get("ROTORSCOPE_DATABASE_URL"),
        metavar="URL",
        help="default: $ROTORSCOPE_DATABASE_URL, the config's storage.database_url, or SQLite in the data folder",
    )


def add_config_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        type=Path,
        default=os.environ.get("ROTORSCOPE_CONFIG") or None,
        metavar="FILE",
        help="the rig's config; default: $ROTORSCOPE_CONFIG, or the simulated rig",
    )


def add_data_dir_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data-dir",
        type=Path,
        default=Path(os.environ.get("ROTORSCOPE_DATA_DIR") or "rotorscope-data"),
        metavar="DIR",
        help="default: $ROTORSCOPE_DATA_DIR, or rotorscope-data",
    )


def add_speedup_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--speedup", type=_speedup, metavar="N|max", help="run the simulated rig faster than real time")


def _speedup(text: str) -> float | Literal["max"]:
    return "max" if text == "max" else positive_number(text)


def add_rig_arguments(parser: argparse.ArgumentParser) -> None:
    add_lab_arguments(parser)
    add_speedup_argument(parser)
    parser.add_argument("--acknowledge", action="store_true", help="first clear a latched trip or drive fault")
