"""What commands print."""

import sys
from dataclasses import dataclass

from service.cli.status_line import overwrite
from service.models import Model


@dataclass(frozen=True)
class Outcome:
    """A command's result: `document` for `--json`, and `text` for people, to which its `warnings` are added.

    `status` is 1 where the command worked but its answer is bad news, such as a run that tripped.
    """

    document: Model
    text: str
    status: int = 0

    def for_people(self) -> str:
        warnings = getattr(self.document, "warnings", [])
        return "\n".join([self.text, *(f"Warning ({each.code}): {each.message}" for each in warnings)])


def progress(message: str) -> None:
    """A line that stays, on standard error. What only says that work goes on is a `service.progress.stage`."""
    if sys.stderr.isatty():
        overwrite("")
    print(f"{message}\n", end="", file=sys.stderr, flush=True)  # In one piece, as the status line has its own thread.
