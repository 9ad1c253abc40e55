"""`rotorscope export`"""

import argparse
from pathlib import Path

from service.archive.export import Export
from service.cli.output import Outcome
from service.cli.stored import open_site
from service.errors import InputError
from service.models import Model, ResultWarning


class _Exported(Model):
    file: str
    run_ids: list[int]
    warnings: list[ResultWarning]


def run(args: argparse.Namespace) -> Outcome:
    path: Path = args.out or Path(f"{args.what}-{args.id}.zip")
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name with --out.")
    with open_site(args) as site:
        export = (Export.of_run if args.what == "run" else Export.of_job)(
            site, args.id, recordings=not args.no_recordings
        )
        draft = path.with_name(f"{path.name}.part")
        try:
            with draft.open("wb") as file:
                file.writelines(export.pieces())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    exported = _Exported(
        file=str(path), run_ids=[each.run.id for each in export.manifest.runs], warnings=export.warnings
    )
    return Outcome(exported, f"{args.what.capitalize()} {args.id} is in {path}.")
