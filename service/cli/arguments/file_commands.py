"""The commands that analyse files."""

import argparse
from pathlib import Path
from typing import Any

from service.cli.arguments.numbers import finite_number, positive_number
from service.cli.arguments.reading import add_file_arguments, add_reading_arguments


def track(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser, tables=False)
    parser.add_argument("--per-rev", action="store_true", help="a point for each revolution, not each speed step")
    parser.add_argument("--csv", metavar="OUT", type=Path, help="also write the points as a response table")


def identify(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    add = parser.add_argument_group("the fit").add_argument
    add("--method", choices=["modal", "jeffcott"], default="modal", help="jeffcott fits one hump and needs no phase")
    rate: dict[str, Any] = {"type": finite_number, "metavar": "RPM_PER_S"}
    add("--sweep-rate", dest="sweep_rate_rpm_s", help="for a table without times; negative down", **rate)
    add("--steady", dest="sweep_aware", action="store_false", help="fit the steady-state model, even to a sweep")
    speeds: dict[str, Any] = {"type": positive_number, "nargs": "+", "action": "extend", "metavar": "RPM"}
    add("--guess", dest="guesses_rpm", help="keep a mode near each of these speeds; more may be found", **speeds)
    add("--modes", dest="modes_rpm", help="fit exactly these modes", **speeds)
    span: dict[str, Any] = {"nargs": 2, "metavar": ("FROM", "TO")}
    add("--range", dest="range_rpm", type=finite_number, help="fit only these speeds, in rpm", **span)
    add("--operating", dest="operating_rpm", type=positive_number, help="rpm, for separation margins", **span)
    add("--pair", dest="pairs", nargs=2, action="append", metavar=("X", "Y"), help="an X-Y pair; Y is 90° after X")
    offset = "how far a probe sits after the keyphasor probe, in the direction of rotation"
    add("--probe-offset", type=_offset, action="append", default=[], metavar="NAME=DEG", help=offset)
    add("--mass-kg", type=positive_number, metavar="M", help="the disc's mass, for stiffness, damping and force")
    add("--force", choices=["unbalance", "constant"], default="unbalance", help="what drives the Jeffcott rotor")
    add("--curves", action="store_true", help="add curves for plotting to the JSON")


def balance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "case", type=Path, metavar="CASE.json", help="planes, and runs with their weights and readings or files"
    )
    add_reading_arguments(parser)
    parser.epilog = "With --config, masses are grams, and the answer names the holes and the masses of the rig's kit."


def stress(parser: argparse.ArgumentParser) -> None:
    # Here, so that the other commands' help does not wait for pydantic.
    from service.descriptions import descriptions
    from service.whirl.pair_request import StressRequest

    add_file_arguments(parser)
    group = parser.add_argument_group("probes, shaft and fatigue", "These options override the config.")
    probe, angle = {"required": True, "metavar": "NAME"}, {"type": finite_number, "metavar": "DEG"}
    sense = {"choices": ["cw", "ccw"]}
    kinds: dict[str, Any] = {"x": probe, "y": probe, "x_deg": angle, "y_deg": angle, "rotation": sense}
    for name, meaning in descriptions(StressRequest).items():
        kind = kinds.get(name, {"type": positive_number, "metavar": "N"})
        group.add_argument(f"--{name.replace('_', '-')}", help=meaning, **kind)


def _offset(text: str) -> tuple[str, float]:
    name, _, angle = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} names no probe; write it like inboard_y=90")
    return name, finite_number(angle)
