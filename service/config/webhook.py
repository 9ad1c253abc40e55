"""Where alerts, trips and run ends are sent. It is no part of `RigConfig`, so no run, report or archive holds it."""

from typing import Literal, get_args
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator

from service.models import Model

WebhookEvent = Literal["alert", "trip", "run_end"]


class WebhookSettings(Model):
    url: SecretStr
    """It is treated as a secret, because the address of a chat's webhook is its password."""
    secret: SecretStr | None = None
    """Signs each message."""
    events: list[WebhookEvent] = Field(default=list(get_args(WebhookEvent)), min_length=1)
    timeout_s: float = Field(default=5, gt=0, le=60)
    """For one attempt."""

    @field_validator("url")
    @classmethod
    def _is_address(cls, url: SecretStr) -> SecretStr:
        text = url.get_secret_value()
        try:
            parts = urlsplit(text)
            sound = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
        except ValueError:  # Its message would repeat a part of the address.
            sound = False
        if not sound or not text.isprintable() or " " in text:
            raise ValueError("is not a web address. Write it like https://HOST/PATH, without spaces")
        return url
