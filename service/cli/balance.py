"""`rotorscope balance`: correction weights for a balancing case."""

import argparse

from service.balancing.case import Case, solve_case
from service.balancing.case_json import read_case_json
from service.balancing.case_text import case_lines
from service.cli.file_options import options_from, rig_from
from service.cli.output import Outcome
from service.display import as_text
from service.errors import naming
from service.progress import stage
from service.validation import validate


@stage("Working out the weights")
def run(args: argparse.Namespace) -> Outcome:
    case, rig = validate(Case, read_case_json(args.case), source=str(args.case)), rig_from(args)
    options = options_from(args)
    with naming(args.case):
        if case.is_typed and rig is None and args.slow_roll_file is None:
            result = solve_case(case)
        else:  # Files and rigs need many more modules.
            from service.balancing.case_files import CaseFiles
            from service.balancing.case_solving import solve_case_with_files

            source = CaseFiles(args.case.absolute().parent, options, args.slow_roll_file)
            result = solve_case_with_files(case, source, rig)
    return Outcome(result, as_text(case_lines(case.for_rig(rig), result)))
