"""Every command's arguments, apart from its work, so that `--help` and a mistyped flag are answered at once."""

import argparse
from collections.abc import Callable

from service.cli.arguments import data_commands, file_commands, rig_commands

COMMANDS: dict[str, tuple[Callable[[argparse.ArgumentParser], None], str]] = {
    "demo": (rig_commands.demo, "balance the simulated rig from start to finish"),
    "serve": (rig_commands.serve, "run the service: REST API and operator's console"),
    "init": (rig_commands.init, "write a commented config for your rig"),
    "check": (rig_commands.check, "check a rig's devices, probes, keyphasor and drive, and say what to fix"),
    "calibrate": (rig_commands.calibrate, "measure a sound card's input with a known signal"),
    "run": (rig_commands.run, "take one run from the terminal"),
    "track": (file_commands.track, "extract 1X amplitude and phase from a recording"),
    "identify": (file_commands.identify, "find critical speeds in a response table or a recording"),
    "balance": (file_commands.balance, "compute correction weights for a balancing case"),
    "stress": (file_commands.stress, "compute whirl direction and shaft stress from an X-Y probe pair"),
    "export": (data_commands.export, "write a run or a job to one archive"),
    "import-archive": (data_commands.import_archive, "add the runs and the job of an archive"),
    "backup": (data_commands.backup, "copy the database and the raw recordings to a folder"),
    "restore": (data_commands.restore, "fill an empty database and data folder from a backup"),
    "prune": (data_commands.prune, "delete old raw recordings, and keep their runs"),
    "token": (data_commands.token, "add, revoke or list the tokens that give access to the service"),
}
"""By name: the function that adds a command's arguments, and its summary."""


def parser_for(chosen: str) -> argparse.ArgumentParser:
    """It lists all commands, and knows the arguments of the chosen one."""
    parser = argparse.ArgumentParser(prog="rotorscope", description="From 'it shakes' to 'it is balanced'.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show program's version number and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (add_arguments, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == chosen:
            add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object instead of text")
            flags = {each.dest: each.option_strings[-1] for each in command._actions if each.option_strings}
            command.set_defaults(flags=flags)
    return parser


class _Version(argparse.Action):
    """Looks the version up only when it is asked for, because that is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"rotorscope {version('rotorscope')}")
        parser.exit()
