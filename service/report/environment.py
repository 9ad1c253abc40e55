"""The filters of the report's templates, and the compiled templates."""

import re
from datetime import UTC
from types import CodeType

from jinja2 import BytecodeCache, Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.bccache import Bucket
from jinja2.runtime import Context

from service import display
from service.config.conventions import Conventions
from service.report.wording import Lengths
from service.setting_labels import with_labels

_FULL_STOP = re.compile(r"\.(\s|\)?$)")


class _CompiledTemplates(BytecodeCache):
    def __init__(self) -> None:
        self._code: dict[tuple[str, str], CodeType | None] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.code = self._code.get((bucket.key, bucket.checksum))

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key, bucket.checksum] = bucket.code


_COMPILED = _CompiledTemplates()


def environment_for(conventions: Conventions, lengths: Lengths, users_texts: set[str]) -> Environment:
    # Compiled templates are shared, so nothing may be worked out as they compile: hence the context, and no optimiser.
    @pass_context
    def worded(_: Context, value: object) -> object:
        """Each sentence that a template prints gets the chosen unit, and the console's names of its settings."""
        if type(value) is not str or value in users_texts:
            return value
        return with_labels(lengths.in_sentence(value, users_texts)) if _FULL_STOP.search(value) else value

    environment = Environment(
        finalize=worded,
        optimized=False,
        bytecode_cache=_COMPILED,
        loader=PackageLoader("service.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "digits": display.digits,
        "amplitude": lengths.amplitude,
        "size": lengths.size,
        "shown_unit": lambda unit: lengths.scale(unit)[1],
        "life_share": display.life_share,
        "exact": lambda value: f"{value:g}",
        "whole": lambda value: f"{value:.0f}",
        "within": display.with_interval,
        "with_error": display.with_error,
        "to_interval": display.to_interval,
        "utc": lambda moment: f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC",
        "words": lambda code: code.replace("_", " "),
        "as_counted": conventions.shown_angle_deg,
        "phase": lambda lag_deg: display.phase(lag_deg, conventions),
        "rotor_angle": lambda deg: display.rotor_angle(deg, conventions),
    }
    return environment
