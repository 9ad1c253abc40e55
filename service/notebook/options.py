"""Keyword arguments that are the fields of a request, and refusals as one family of exceptions."""

import inspect
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from analysis import AnalysisError
from daq import DaqError
from service.config.load import load_config
from service.config.rig import RigConfig
from service.errors import InputError
from service.models import Model
from service.validation import validate

FilePath = str | os.PathLike[str]
_Function = TypeVar("_Function", bound=Callable[..., Any])
_Request = TypeVar("_Request", bound=Model)
_FIELD_OF_FLAG = {
    "column": "columns",
    "rate": "rate_hz",
    "step": "step_rpm",
    "guess": "guesses_rpm",
    "modes": "modes_rpm",
    "range": "range_rpm",
    "operating": "operating_rpm",
    "sweep_rate": "sweep_rate_rpm_s",
    "pair": "pairs",
    "probe_offset": "probe_offsets_deg",
}


def takes(request: type[Model], *, without: Collection[str] = ()) -> Callable[[_Function], _Function]:
    """Show the request's fields in place of `**options`, in `help()` and in a notebook's completion."""

    def documented(function: _Function) -> _Function:
        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        taken = {*without, *(each.name for each in own)}
        fields = {name: field for name, field in request.model_fields.items() if name not in taken}
        keywords = [inspect.Parameter(k, inspect.Parameter.KEYWORD_ONLY, default=v.default) for k, v in fields.items()]
        vars(function).update(
            __signature__=signature.replace(parameters=[*own, *keywords]), option_fields=fields, request=request
        )
        return function

    return documented


def request_of(request: type[_Request], options: Mapping[str, Any]) -> _Request:
    """One value may stand where a list is expected, as in `channels="a_x"`. A flag's name may stand for its field."""
    values: dict[str, Any] = {}
    for name, value in options.items():
        for field, each in _as_fields(name, plain(value), request).items():
            if field in values:
                raise InputError(f"`{field}` is given twice, once under the name of its flag. Give it once.")
            values[field] = each
    for name, value in values.items():
        annotation = request.model_fields[name].annotation if name in request.model_fields else None
        if str(annotation).startswith("list[") and isinstance(value, str | int | float):
            values[name] = [value]
    return validate(request, values, source="The arguments")


def _as_fields(name: str, value: Any, request: type[Model]) -> dict[str, Any]:
    if name == "slow_roll_range":
        if not (isinstance(value, list) and len(value) == 2):
            raise InputError("`slow_roll_range` takes two speeds in rpm, like (200, 400).")
        return {"slow_roll_from_rpm": value[0], "slow_roll_to_rpm": value[1]}
    if name == "steady" and "sweep_aware" in request.model_fields:
        return {"sweep_aware": not value}
    return {field if (field := _FIELD_OF_FLAG.get(name, name)) in request.model_fields else name: value}


def plain(value: Any) -> Any:
    """NumPy's arrays and numbers, tuples, paths and models, as JSON's own types."""
    if isinstance(value, Model):
        return value.model_dump(mode="json", exclude_unset=True)
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def rig_of(config: FilePath | RigConfig | None) -> RigConfig | None:
    return config if config is None or isinstance(config, RigConfig) else load_config(os.fspath(config)).rig


@contextmanager
def refusing() -> Iterator[None]:
    """Users catch one family of exceptions, whichever package refuses."""
    try:
        yield
    except (AnalysisError, DaqError) as error:
        raise InputError(str(error)) from None
