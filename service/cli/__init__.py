"""The `rotorscope` command.

A command's arguments are in `arguments/`. Its work is a module here, with `run(args) -> Outcome | None`. That module
is imported only once the arguments are right, so nobody waits for libraries that their command does not use.
"""

import io
import sys
from collections.abc import Sequence

from service.cli.arguments import parser_for
from service.threads import use_one_blas_thread

__all__ = ["main"]

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A Windows code page lacks some of the symbols.
    words = list(sys.argv[1:] if argv is None else argv)
    args = parser_for(words[0] if words else "").parse_args(words)
    use_one_blas_thread()
    try:
        from service.cli.running import run_command

        return run_command(args)
    except KeyboardInterrupt:
        return _INTERRUPTED
