"""The base of every backend's settings, each of which is a table in a rig's config file."""

from collections.abc import Collection, Iterable
from typing import TypeVar

from pydantic import BaseModel, ConfigDict

_Value = TypeVar("_Value")


class Settings(BaseModel):
    """Frozen, and strict about unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def for_input(setting: _Value | dict[str, _Value] | None, name: str) -> _Value | None:
    """Read a setting that is given either once for all inputs or as a table by name."""
    return setting.get(name) if isinstance(setting, dict) else setting


def check_names(settings: Settings, keys: Iterable[str], inputs: Collection[str]) -> None:
    """Raises `ValueError` if one of these settings is a table that names something other than an input."""
    for key in keys:
        table = getattr(settings, key)
        if isinstance(table, dict) and (strays := sorted(table.keys() - inputs)):
            raise ValueError(f"{key} names {strays[0]!r}, which is not among the inputs: {', '.join(inputs)}")
