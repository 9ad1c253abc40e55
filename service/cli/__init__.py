"""The `rotorscope` command.

A command's arguments are in `arguments/`. Its work is a module here, with `run(args) -> Outcome | None`. That module
is imported only once the arguments are right, so nobody waits for libraries that their command does not use.
"""

import argparse
import gc
import io
import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module

from service.cli.arguments import parser_for
from service.threads import one_blas_thread, use_one_blas_thread

__all__ = ["main"]

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A Windows code page lacks some of the symbols.
    words = list(sys.argv[1:] if argv is None else argv)
    args = parser_for(words[0] if words else "").parse_args(words)
    args.own_process = argv is None
    try:
        return _run_alone(args) if args.own_process else _run_as_guest(args)
    except KeyboardInterrupt:
        return _INTERRUPTED


def _run_alone(args: argparse.Namespace) -> int:
    """The process is ours. What is imported lives to its end, so searching that for garbage would only waste time."""
    use_one_blas_thread()
    gc.disable()
    command = _load(args)
    gc.freeze()
    gc.enable()
    status = command()
    gc.freeze()  # Python searches once more as it exits.
    return status


def _run_as_guest(args: argparse.Namespace) -> int:
    with one_blas_thread():
        return _load(args)()


def _load(args: argparse.Namespace) -> Callable[[], int]:
    from service.cli.running import run_command

    return partial(run_command, import_module(f"service.cli.{args.command.replace('-', '_')}").run, args)
