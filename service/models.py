"""The base of every config table and JSON document."""

import math
from collections.abc import Iterable
from typing import Annotated, Any, Protocol, Self, SupportsFloat

from pydantic import AfterValidator, BaseModel, ConfigDict, GetJsonSchemaHandler, StringConstraints
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from service.descriptions import descriptions

__all__ = ["Caution", "ResultWarning"]


class Model(BaseModel):
    """Refuses unknown keys, NaN and infinity. Attribute docstrings become the descriptions in OpenAPI."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler, /) -> JsonSchemaValue:
        schema = handler(core_schema)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        for name, text in descriptions(cls).items():
            if name in properties:
                properties[name]["description"] = text
        return schema

    @classmethod
    def copied_from(cls, source: object, /, **given: Any) -> Self:
        """Each field that is not `given` takes the value of the source's attribute of the same name, if it has one."""
        return cls(**{name: getattr(source, name) for name in cls.model_fields if hasattr(source, name)} | given)


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("holds a NUL character, which a database cannot store; remove it")
    return text


Name = Annotated[str, StringConstraints(min_length=1, max_length=200), AfterValidator(_storable)]
Interval = tuple[float, float]
Text = Annotated[str, StringConstraints(max_length=20_000), AfterValidator(_storable)]


class ResultWarning(Model):
    """One entry of a result's `warnings`."""

    code: str
    message: str
    """Says what to do next."""


class _Coded(Protocol):
    @property
    def code(self) -> str: ...
    @property
    def message(self) -> str: ...


def as_warnings(notices: Iterable[_Coded]) -> list[ResultWarning]:
    """The warnings of any layer as JSON models, without repeats."""
    distinct = {(notice.code, notice.message): notice for notice in notices}
    return [ResultWarning(code=notice.code, message=notice.message) for notice in distinct.values()]


def finite_or_none(value: SupportsFloat | None) -> float | None:
    """JSON has no NaN: an unknown number is null."""
    return float(value) if value is not None and math.isfinite(value) else None


Caution = ResultWarning  # The released name.
