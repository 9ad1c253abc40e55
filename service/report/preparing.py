"""Load what a report needs while the job is still under way, so that the report does not wait for it."""

import gc
from importlib import import_module

from service.lab import Lab

_MODULES = ("service.runs.fits", "scipy.optimize", "service.report.page", "service.report.result_plots")


def prepare_reports(lab: Lab) -> None:
    lab.workers.prepare_reports(_load)


def _load() -> None:
    """Runs in the process for reports, which also fits runs."""
    gc.disable()  # All that is loaded here stays, so searching it for garbage would only waste time.
    try:
        for name in _MODULES:
            import_module(name)
        _rehearse()
    finally:
        gc.freeze()
        gc.enable()


def _rehearse() -> None:
    """Compile the templates, and draw a plot that nobody sees, which loads the fonts."""
    from service.config.conventions import Conventions
    from service.report.environment import environment_for
    from service.report.sheet import drawing
    from service.report.wording import Lengths

    environment = environment_for(Conventions(), Lengths(), set())
    for name in environment.list_templates():
        environment.get_template(name)
    with drawing(1) as sheet:
        sheet.place(0, 0, 1, 1, projection="polar")
        sheet.__html__()
