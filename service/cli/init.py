"""`rotorscope init`"""

import argparse

from service.cli.output import Outcome
from service.config.samples import sample_path
from service.errors import InputError
from service.models import Model, ResultWarning


class Written(Model):
    config: str
    warnings: list[ResultWarning] = []


def run(args: argparse.Namespace) -> Outcome:
    try:
        with args.file.open("xb") as config:
            config.write(sample_path(f"{args.sample}.toml").read_bytes())
    except FileExistsError:
        raise InputError(f"{args.file} exists, and was left as it is. Give another name.") from None
    text = f"Wrote {args.file}. Edit it to match your rig, then run: rotorscope check --config {args.file}"
    return Outcome(Written(config=str(args.file)), text)
