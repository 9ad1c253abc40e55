"""Read a case's own file."""

import json
from collections import Counter
from pathlib import Path

from daq import DaqError
from daq.files import decode_text
from service.errors import InputError


def read_case_json(path: Path) -> dict[str, object]:
    try:
        data = json.loads(decode_text(path.read_bytes()), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: this is not JSON ({error.msg}). {_cure(error)}") from None
    except (DaqError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(data, dict):
        raise InputError(f'{path}: this is not a balancing case. Write one object: {{"planes": […], "runs": […]}}.')
    return data


def _cure(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos :].lstrip()
    if not error.doc.strip():
        return "The file is empty: write a case into it."
    if rest.startswith("```"):
        return "Delete the lines with ``` around the case."
    if rest.startswith(("//", "/*", "#")):
        return 'JSON has no comments: move the text into "note".'
    if rest.startswith(("}", "]")) and error.doc[: error.pos].rstrip().endswith(","):
        return "Delete the comma before this bracket."
    return 'Look there for a missing or extra comma, bracket or straight quote (").'


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """JSON would keep only the last of two weights given for one plane."""
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"the key {key!r} is given twice. Give it once; several weights in a plane go in a list.")
    return dict(pairs)
