"""Turn pydantic's findings into sentences that name the place and the cure."""

import copy
import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from daq.units import parse_unit
from service.errors import InputError

_M = TypeVar("_M", bound=BaseModel)
_MOST_FINDINGS = 8
_UNIT_WORD = "(?:[ucmn]?m|mils?|in|[km]?g|n|[mg]pa|pa|m?v|ma|m?s|min|k?hz|rpm|rad|deg|percent|mb|m3|s2|pp|pk|rms)"
_UNIT_SUFFIX = re.compile(f"_({_UNIT_WORD}(?:_{_UNIT_WORD})*)$")
_SECRET_KEYS = {"webhook", "database_url"}
"""What was given under these is never repeated in a message."""
_SYNONYMS = {"clockwise": "cw", "counterclockwise": "ccw", "anticlockwise": "ccw", "acw": "ccw", "minimax": "minmax"}


def validate(model: type[_M], data: object, *, source: str, within: str = "") -> _M:
    """Check `data`, which came from `source` (a file name, say), where it stood under the key `within`."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        if (respelled := _respelled(data, error.errors())) is not None:
            return validate(model, respelled, source=source, within=within)
        raise InputError(f"{source}: {describe(error.errors(), model, within)}") from None


def _respelled(data: object, findings: Sequence[Mapping[str, Any]]) -> object:
    """A copy in which choices such as `CCW` or `Least squares` have our spelling. None if there are no such."""
    copied, changed = None, False
    for finding in findings:
        path, given, context = list(finding["loc"]), finding["input"], finding.get("ctx", {})
        if finding["type"] == "union_tag_invalid":
            path, given = [*path, context["discriminator"].strip("'")], context["tag"]
        elif finding["type"] != "literal_error" or not isinstance(given, str):
            continue
        choices = re.findall(r"'([^']*)'", context.get("expected") or context["expected_tags"])
        meant = [each for each in choices if _letters(each) == _SYNONYMS.get(_letters(given), _letters(given))]
        if len(meant) == 1 and path:
            copied = copy.deepcopy(data) if copied is None else copied
            changed |= _replace(copied, path, given, meant[0])
    return copied if changed else None


def _letters(text: str) -> str:
    return re.sub(r"[\s_-]", "", text.casefold())


def _replace(data: Any, path: Sequence[str | int], given: str, meant: str) -> bool:
    for part in path[:-1]:
        with suppress(LookupError, TypeError):  # The tag of a union is in the path, but not in the data.
            data = data[part]
    if found := isinstance(data, dict) and data.get(path[-1]) == given != meant:
        data[path[-1]] = meant
    return found


def describe(findings: Sequence[Mapping[str, Any]], model: type[BaseModel] | None = None, within: str = "") -> str:
    sentences = [_sentence(finding, model, within) for finding in findings[:_MOST_FINDINGS]]
    if len(findings) > _MOST_FINDINGS:
        sentences.append(f"There are {len(findings) - _MOST_FINDINGS} more.")
    return " ".join(sentences)


def _sentence(finding: Mapping[str, Any], model: type[BaseModel] | None, within: str) -> str:
    path = finding["loc"]
    place = (within + "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)).lstrip(".")
    if finding["type"] == "extra_forbidden":
        cure = _cure_for_unknown(str(path[-1]), finding.get("input"), _keys_at(model, path[:-1]))
        return f"{place} is not a known key. {cure}"
    if finding["type"] == "missing":
        return f"{place} is missing. Add it."
    message = finding["msg"].removeprefix("Value error, ").replace("Input should", "should").rstrip(".")
    given = finding.get("input")
    if isinstance(given, str | int | float) and not _SECRET_KEYS.intersection(path):
        place = f"{place} = {given!r:.60}"
    return f"{place}: {message}." if place else f"{message}."


def _cure_for_unknown(key: str, value: object, known: list[str]) -> str:
    if "sensitivity" in known and difflib.get_close_matches(key.lower().split("_")[0], ["sensitivity", "sens"]):
        output, *per = (parse_unit(word).symbol for word in [*key.split("_")[1:], ""] if word.lower() != "per")
        written = f"{value!s:.20} {output}/{'/'.join(per).strip('/')}" if output and any(per) else "200 mV/mil"
        return f'Write the sensitivity with its unit, as on the data sheet: sensitivity = "{written}".'
    if near := difflib.get_close_matches(key.lower(), known, n=1):
        return f"Did you mean {near[0]}?{_other_unit(key.lower(), value, near[0])}"
    return f"Remove it, or use one of: {', '.join(known)}." if known else "Remove it."


def _other_unit(key: str, value: object, meant: str) -> str:
    """A key ends in its unit. To rename one that ends in another, and keep its value, would be a silent fault."""
    given, wanted = (found[1] if (found := _UNIT_SUFFIX.search(each)) else "" for each in (key, meant))
    if not wanted or given == wanted:
        return ""
    old, new = parse_unit(given), parse_unit(wanted)
    unit = f"{new.symbol} {new.measure or ''}".strip() if new.quantity != "unknown" else wanted.replace("_", "/")
    if isinstance(value, int | float) and old.quantity == new.quantity != "unknown" and old.measure == new.measure:
        return f" That key is in {unit}, so write {meant} = {value * old.si / new.si:.6g}."
    return f" That key is in {unit}, so convert the value if it is in another unit."


def _keys_at(model: type[BaseModel] | None, path: Sequence[str | int]) -> list[str]:
    models = [model] if model else []
    for part in path:
        # List indices, mapping keys and union tags in the path name no field.
        if fields := [each.model_fields[str(part)] for each in models if part in each.model_fields]:
            models = [inner for field in fields for inner in _models_in(field.annotation)]
    return sorted({key for each in models for key in each.model_fields})


def _models_in(annotation: object) -> Iterable[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
