"""Fill a template. It takes only picklable values, so that drawing can be kept out of the process that protects."""

import re
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from service import display
from service.config.rig import RigConfig, conventions_of
from service.probes.units import leading_unit
from service.report.discs import discs_of
from service.report.wording import Lengths
from service.setting_labels import with_labels
from service.store.records import Job, Run
from service.weights.lists import same
from service.weights.wording import weights_in_words

_FULL_STOP = re.compile(r"\.(\s|\)?$)")


def render(template: str, rig: RigConfig | None, record: Run | Job, lengths: Lengths, /, **contents: Any) -> str:
    # Slow, so only a report imports them.
    from jinja2 import Environment, PackageLoader, StrictUndefined

    from service.report import response_plots, result_plots, rotor_plots

    conventions = conventions_of(rig)
    users_texts = _users_texts(rig, record)

    def worded(value: object) -> object:
        """Each sentence that a template prints gets the chosen unit, and the console's names of its settings."""
        if type(value) is not str or value in users_texts:
            return value
        return with_labels(lengths.in_sentence(value, users_texts)) if _FULL_STOP.search(value) else value

    environment = Environment(
        finalize=worded,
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
        "exact": lambda value: f"{value:g}",
        "whole": lambda value: f"{value:.0f}",
        "within": display.with_interval,
        "with_error": display.with_error,
        "to_interval": display.to_interval,
        "utc": lambda moment: f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC",
        "words": lambda code: code.replace("_", " "),
        "as_counted": conventions.shown_angle_deg,
        "rotor_angle": lambda deg: display.rotor_angle(deg, conventions),
    }
    environment.globals |= {
        "rig": rig,
        "lengths": lengths,
        "signed": record.sign_off,
        "conventions": conventions,
        "version": version("rotorscope"),
        "written_at": datetime.now(UTC),
        "zip": zip,
        "leading_unit": leading_unit,
        "discs_of": discs_of,
        "same_weights": same,
        "weights_in_words": weights_in_words,
        "response_plots": response_plots,
        "result_plots": result_plots,
        "rotor_plots": rotor_plots,
    }
    return environment.get_template(template).render(contents)


def _users_texts(rig: RigConfig | None, record: Run | Job) -> set[str]:
    texts = {record.name, record.rig, *(each for _, each in record.sign_off or () if isinstance(each, str))}
    if isinstance(record, Run):
        texts |= {record.notes, *(channel.name for channel in record.channels)}
    if rig:
        texts |= {rig.name, *(probe.name for probe in rig.probes), *(plane.name for plane in rig.planes)}
    return texts
