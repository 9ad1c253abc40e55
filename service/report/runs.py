"""The report of one run."""

from service.balancing.run_peaks import run_peaks
from service.criticals import IdentificationDocument
from service.drawing.estimates import rig_drawing
from service.lab import Lab
from service.models import as_warnings
from service.progress import stage
from service.report.analyses import criticals_of, examined, less_slow_roll, warnings_of
from service.report.page import render
from service.report.series import add_steady_state, curves_of_run
from service.report.wording import Lengths, LengthUnit
from service.runs.data import RunData


@stage("Writing the report")
def run_report(lab: Lab, run_id: int, *, unit: LengthUnit | None = None) -> str:
    """One HTML page, to be saved as UTF-8. A run that is still going is reported as far as it is stored."""
    data = RunData.of(lab, run_id)
    run, (points, slow_roll) = data.run, less_slow_roll(data)
    probes = curves_of_run(run, points)
    criticals = criticals_of(data) if probes else None
    if isinstance(criticals, IdentificationDocument):
        add_steady_state(probes, criticals, slow_roll)
    looked_at = [examined(data)] if len(data.points) or len(data.revolutions) else []
    return lab.workers.report(
        render,
        "run.html",
        run.config,
        run,
        Lengths(unit),
        run=run,
        peaks=run_peaks(data),
        probes=probes,
        compensated=bool(slow_roll) or run.compensated,
        criticals=criticals,
        model=rig_drawing(run.config).model if probes and run.kind != "hold" else None,
        examined=looked_at,
        warnings=as_warnings(
            [*run.warnings, *warnings_of(criticals), *(w for each in looked_at for w in each.warnings)]
        ),
    )
