"""Read a config file."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, PositiveFloat, SecretStr

from daq.files import decode_text
from service.config.rig import RigConfig
from service.config.samples import sample_path as sample_path
from service.config.webhook import WebhookSettings
from service.errors import InputError
from service.models import Model
from service.validation import validate

__all__ = ["Config", "load_config"]

DEVICE_TABLES = ("source", "drive", "actuator", "simulator")
"""The composition root reads these. They stay out of `RigConfig`, so that no run stores the simulator's truth."""


class Storage(Model):
    database_url: SecretStr | None = None
    """Defaults to a SQLite file in the data folder."""
    reserve_mb: PositiveFloat = 200
    """Disk space that recordings leave free."""
    keep_recordings_days: PositiveFloat | None = None
    """The service prunes older raw recordings, except those of jobs. By default it keeps them all."""
    max_upload_mb: PositiveFloat = 4000
    """The largest file or archive that may be uploaded."""
    trend_mb: float = Field(default=50, ge=10, le=200)
    """The room that this rig's trend may take in the database."""


class _ConfigFile(RigConfig):
    storage: Storage = Storage()
    webhook: WebhookSettings | None = None
    source: dict[str, Any] = {}
    drive: dict[str, Any] = {}
    actuator: dict[str, Any] = {}
    simulator: dict[str, Any] = {}


@dataclass(frozen=True)
class Config:
    """One config file: the rig, where its data goes, and the device tables as they were typed."""

    path: Path
    rig: RigConfig
    storage: Storage
    devices: dict[str, dict[str, Any]]
    webhook: WebhookSettings | None = None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        text = decode_text(content)
        tables = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path; samples are in {sample_path('')}.") from None
    except ValueError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write numbers like 7.87 and put text in straight quotes; "
            "a Windows path needs 'single quotes'."
        ) from None
    # In a comment, a wrong guess of the code page does no harm. In a name it would be stored for good.
    is_unicode = any(text.encode(encoding) in content for encoding in ("utf-8", "utf-16-le", "utf-16-be"))
    if not is_unicode and not str(tables).isascii():
        raise InputError(f"{path} has letters beyond ASCII in a code page that it does not state. Save it as UTF-8.")
    return tables


def load_config(path: Path | str | None = None) -> Config:
    """Read and check a config file; with no path, the simulated rig's."""
    path = sample_path() if path is None else Path(path)
    return parse_config(read_toml(path), path)


def parse_config(tables: dict[str, Any], path: Path) -> Config:
    whole = validate(_ConfigFile, tables, source=str(path))
    rig = RigConfig(**{key: getattr(whole, key) for key in RigConfig.model_fields})
    return Config(path, rig, whole.storage, {name: getattr(whole, name) for name in DEVICE_TABLES}, whole.webhook)
