"""`rotorscope restore`"""

import argparse

from service.archive.backup import find_backup, restore
from service.cli.output import Outcome
from service.cli.stored import open_site, user_name


def run(args: argparse.Namespace) -> Outcome:
    path = find_backup(args.backup)
    with open_site(args, may_be_new=True) as site:
        copied = restore(site, path, user_name())
    return Outcome(copied, f"Restored {path}. Runs: {copied.run_count}. Recordings: {copied.recordings_copied}.")
