"""`rotorscope stress`: whirl direction and shaft stress from an X-Y probe pair."""

import argparse

from service.cli.file_options import measurement_from, rig_from
from service.cli.output import Outcome
from service.display import as_text
from service.errors import naming
from service.progress import stage
from service.whirl.pair import pair_whirl, shaft_of, stress_document, stress_lines
from service.whirl.pair_request import StressRequest


@stage("Computing the orbits and the stress")
def run(args: argparse.Namespace) -> Outcome:
    request, rig = StressRequest(**{name: getattr(args, name) for name in StressRequest.model_fields}), rig_from(args)
    shaft, measurement = shaft_of(request, rig), measurement_from(args)
    with naming(args.file):
        document = stress_document(pair_whirl(measurement, request, shaft, rig))
    return Outcome(document, as_text(stress_lines(document)))
