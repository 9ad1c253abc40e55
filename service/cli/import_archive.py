"""`rotorscope import-archive`"""

import argparse

from service.archive.importing import import_archive
from service.cli.output import Outcome
from service.cli.stored import open_site, user_name
from service.display import table
from service.errors import naming


def run(args: argparse.Namespace) -> Outcome:
    with args.archive.open("rb") as file, open_site(args, may_be_new=True) as site, naming(args.archive):
        imported = import_archive(site, file, user_name())
    arrivals = [("run", run) for run in imported.runs] + ([("job", imported.job)] if imported.job else [])
    rows = [(f"{noun} {each.id}", each.kind, each.name, "yes" if each.new else "no") for noun, each in arrivals]
    return Outcome(imported, table(("here", "kind", "name", "new"), rows))
