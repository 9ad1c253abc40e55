"""`rotorscope balance`: correction weights for a balancing case."""

import argparse

from service.balancing.case import Case
from service.balancing.case_files import CaseFiles, read_case_json
from service.balancing.case_solving import solve_case_with_files
from service.balancing.case_text import case_lines
from service.cli.file_options import options_from, rig_from
from service.cli.output import Outcome, progress
from service.display import as_text
from service.errors import naming
from service.validation import validate


def run(args: argparse.Namespace) -> Outcome:
    case, rig = validate(Case, read_case_json(args.case), source=str(args.case)), rig_from(args)
    source = CaseFiles(args.case.absolute().parent, options_from(args), args.slow_roll_file, progress)
    with naming(args.case):
        result = solve_case_with_files(case, source, rig)
    return Outcome(result, as_text(case_lines(case.for_rig(rig), result)))
