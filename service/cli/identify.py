"""`rotorscope identify`: critical speeds from a response table or a recording."""

import argparse

from service.cli.file_options import measurement_from, rig_from
from service.cli.output import Outcome
from service.criticals import IdentifyRequest, summary
from service.criticals.run import identify_measurement
from service.errors import naming
from service.progress import stage
from service.validation import validate


@stage("Finding the critical speeds")
def run(args: argparse.Namespace) -> Outcome:
    request, measurement, rig = _request(args), measurement_from(args), rig_from(args)
    with naming(args.file):
        document = identify_measurement(measurement, request, rig)
    return Outcome(document, summary(document))


def _request(args: argparse.Namespace) -> IdentifyRequest:
    """Each option is stored under its name in the request. The reader has chosen the channels already."""
    given = vars(args) | {"channels": None, "probe_offsets_deg": dict(args.probe_offset)}
    fields = {name: given[name] for name in IdentifyRequest.model_fields if given.get(name) is not None}
    return validate(IdentifyRequest, fields, source="the options")
