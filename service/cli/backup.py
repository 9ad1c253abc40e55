"""`rotorscope backup`"""

import argparse

from service.archive.backup import back_up
from service.cli.output import Outcome
from service.cli.stored import open_site


def run(args: argparse.Namespace) -> Outcome:
    with open_site(args) as site:
        copied = back_up(site, args.folder)
    return Outcome(
        copied, f"Wrote {copied.database_file}. Runs: {copied.run_count}. New recordings: {copied.recordings_copied}."
    )
