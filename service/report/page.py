"""Fill a template. It takes only picklable values, so that drawing can be kept out of the process that protects."""

from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from service.config.rig import Conventions, RigConfig, conventions_of
from service.probes.units import leading_unit
from service.report.diagrams import diagrams_of, main_points
from service.report.discs import discs_of
from service.report.wording import Lengths
from service.store.records import Job, Run
from service.weights.lists import same
from service.weights.wording import weights_in_words


def render(
    template: str,
    rig: RigConfig | None,
    record: Run | Job,
    lengths: Lengths,
    /,
    *,
    conventions: Conventions | None = None,
    names: Sequence[str] = (),
    **contents: Any,
) -> str:
    """`conventions` are the rig's by default. `names` are users' names of things outside the rig and the record."""
    # Slow, so only a report imports them.
    from service.report import response_plots, result_plots, rotor_plots
    from service.report.environment import environment_for

    conventions = conventions or conventions_of(rig)
    environment = environment_for(conventions, lengths, {*_users_texts(rig, record), *names})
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
        "main_points": main_points,
        "diagrams_of": lambda vectors: diagrams_of(vectors, rig, lengths),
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
