"""`rotorscope prune`"""

import argparse

from service.archive.retention import prune
from service.cli.output import Outcome
from service.cli.stored import open_site, user_name


def run(args: argparse.Namespace) -> Outcome:
    with open_site(args) as site:
        pruned = prune(site, args.older_than_days, actor=user_name(), orphans=args.orphans, dry_run=args.dry_run)
    verb = "Would delete" if args.dry_run else "Deleted"
    return Outcome(pruned, "\n".join([*pruned.files, f"{verb} {len(pruned.files)} files, {pruned.freed_mb:.0f} MB."]))
