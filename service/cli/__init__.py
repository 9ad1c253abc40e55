"""The `rotorscope` command.

Each command is a module here with `add_arguments(parser)` and `run(args) -> Outcome | None`. Only the chosen one is
imported, so that tracking a file does not wait for the web server's libraries.
"""

import argparse
import importlib
import io
import json
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from service.cli.output import Outcome
from service.errors import EXPLAINED_ERRORS, with_setting_names
from service.threads import use_one_blas_thread

__all__ = ["main"]

_COMMANDS = {
    "demo": "balance the simulated rig from start to finish",
    "serve": "run the service: REST API and operator's console",
    "init": "write a commented config for your rig",
    "check": "check a rig's devices, probes, keyphasor and drive, and say what to fix",
    "calibrate": "measure a sound card's input with a known signal",
    "run": "take one run from the terminal",
    "track": "extract 1X amplitude and phase from a recording",
    "identify": "find critical speeds in a response table or a recording",
    "balance": "compute correction weights for a balancing case",
    "stress": "compute whirl direction and shaft stress from an X-Y probe pair",
    "export": "write a run or a job to one archive",
    "import-archive": "add the runs and the job of an archive",
    "backup": "copy the database and the raw recordings to a folder",
    "restore": "fill an empty database and data folder from a backup",
    "prune": "delete old raw recordings, and keep their runs",
    "token": "add, revoke or list the tokens that give access to the service",
}
_BAD_INPUT = 2
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A Windows code page lacks some of the symbols.
    words = list(sys.argv[1:] if argv is None else argv)
    args = _parser(words[0] if words else "").parse_args(words)
    use_one_blas_thread()
    try:
        outcome: Outcome | None = args.run(args)
    except EXPLAINED_ERRORS as error:
        return _refuse(args.command, with_setting_names(str(error), args.flags))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _refuse(args.command, f"{place}{error.strerror or error}. Check the path and its permissions.")
    except KeyboardInterrupt:
        return _INTERRUPTED
    if outcome is None:
        return 0
    for warning in getattr(outcome.document, "warnings", []):
        warning.message = with_setting_names(warning.message, args.flags)
    try:
        print(json.dumps(outcome.document.model_dump(mode="json")) if args.json else outcome.for_people(), flush=True)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would flush again on exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return outcome.status


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="rotorscope", description="From 'it shakes' to 'it is balanced'.")
    parser.add_argument("--version", action="version", version=f"rotorscope {version('rotorscope')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == chosen:
            module = importlib.import_module(f"service.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object instead of text")
            flags = {each.dest: each.option_strings[-1] for each in command._actions if each.option_strings}
            command.set_defaults(run=module.run, flags=flags)
    return parser


def _refuse(command: str, message: str) -> int:
    print(f"rotorscope {command}: {message}", file=sys.stderr)
    return _BAD_INPUT
