"""Do a command's work, and print its result or its refusal."""

import argparse
import json
import os
import sys
from collections.abc import Callable
from contextlib import nullcontext

from service.cli.output import Outcome
from service.cli.status_line import showing_progress
from service.errors import EXPLAINED_ERRORS, with_setting_names

_BAD_INPUT = 2


def run_command(run: Callable[[argparse.Namespace], Outcome | None], args: argparse.Namespace) -> int:
    try:
        with nullcontext() if args.command == "serve" else showing_progress():  # Its clients watch their own requests.
            outcome = run(args)
    except EXPLAINED_ERRORS as error:
        return _refuse(args.command, with_setting_names(str(error), args.flags))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _refuse(args.command, f"{place}{error.strerror or error}. Check the path and its permissions.")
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


def _refuse(command: str, message: str) -> int:
    print(f"rotorscope {command}: {message}", file=sys.stderr)
    return _BAD_INPUT
