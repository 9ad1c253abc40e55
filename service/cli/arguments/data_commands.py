"""The commands that look after a rig's stored data."""

import argparse
from pathlib import Path

from service.cli.arguments.lab import add_data_dir_argument, add_lab_arguments
from service.cli.arguments.numbers import positive_number


def export(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("what", choices=("run", "job"))
    parser.add_argument("id", type=int, metavar="ID")
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: run-ID.zip or job-ID.zip")
    parser.add_argument("--no-recordings", action="store_true", help="leave the raw samples out")
    add_lab_arguments(parser)


def import_archive(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("archive", type=Path, metavar="ARCHIVE", help="a zip file that Rotorscope exported")
    add_lab_arguments(parser)


def backup(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="use the same one each time, on another disk")
    add_lab_arguments(parser)


def restore(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "backup", type=Path, metavar="BACKUP", help="the folder, for its newest copy, or a .db file in it"
    )
    add_lab_arguments(parser)


def prune(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--older-than-days", type=positive_number, required=True, metavar="DAYS")
    parser.add_argument("--dry-run", action="store_true", help="only say what would go")
    parser.add_argument("--orphans", action="store_true", help="also delete old files that no run uses")
    add_lab_arguments(parser)


def token(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("add", "revoke", "list"))
    parser.add_argument("name", nargs="?", metavar="NAME", help="whose token it is; the log shows this")
    parser.add_argument("--read-only", action="store_true", help="may look, but not start, stop or change anything")
    add_data_dir_argument(parser)
