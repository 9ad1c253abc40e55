"""`rotorscope demo`"""

import argparse
import importlib
import os
from dataclasses import replace
from pathlib import Path

from service.backends import build_devices
from service.cli.output import Outcome, progress
from service.cli.run_stage import following_runs
from service.config.load import Config, load_config, sample_path
from service.criticals import summary
from service.demo.summary import DemoResult, FinishedJob, summarise
from service.display import digits
from service.lab import SELF, Lab
from service.progress import stage
from service.report import job_report
from service.report.preparing import prepare_reports
from service.runs.control import acknowledge
from service.weights.wording import weights_in_words

_BLOCK_S = 0.1
"""As often as a real drive gets its setpoint. Shorter blocks only make the live plots smoother."""


@stage("Preparing the next step")
def run(args: argparse.Namespace) -> Outcome:
    scenario = importlib.import_module(f"service.demo.{args.scenario.replace('-', '_')}")
    config = load_config(sample_path(scenario.CONFIG))
    # A new process imports the main script again, so none is started from somebody else's script.
    parallel = args.own_process and (os.cpu_count() or 1) > 1
    simulator = {"block_s": _BLOCK_S} | config.devices["simulator"]
    devices = build_devices(replace(config, devices=config.devices | {"simulator": simulator}), speedup="max")
    with Lab(config, devices, args.data_dir, report_process=parallel) as lab, following_runs(lab):
        prepare_reports(lab)
        # An earlier demo, or someone training on this folder, may have left weights on or a trip latched.
        acknowledge(lab)
        lab.weights.set([], SELF)
        finished: FinishedJob = scenario.play(lab, progress)
        report = lab.data_dir / f"report-job-{finished.job_id}.html"
        report.write_text(job_report(lab, finished.job_id), encoding="utf-8")
        result = summarise(lab, args.scenario, finished, report)
    return Outcome(result, _describe(result, finished, config, args.data_dir))


def _describe(result: DemoResult, finished: FinishedJob, config: Config, data_dir: Path) -> str:
    mounted = [
        f"  {weights_in_words(each.weights, config.rig.conventions)}"
        f" (together {each.mass:.2f} g at {each.angle_deg:.0f}° against rotation)"
        for each in result.corrections
    ]
    cut_percent = 100 * (1 - result.peak_after_pp / result.peak_before_pp)
    with_config = "" if config.path == sample_path() else f" --config {_quoted(config.path)}"
    lines = [
        "Critical speeds",
        summary(finished.identification),
        "",
        f"Correction, from measurements at up to {result.max_measuring_rpm:.0f} rpm",
        *mounted,
        "",
        f"Peak 1X, compensated: {digits(result.peak_before_pp)} {result.unit} pp before, "
        f"{digits(result.peak_after_pp)} after. "
        f"That is a cut of {cut_percent:.1f} %, measured by the verification run. It took {result.runs} runs.",
        "",
        f"Report: {result.report}",
        f"Open the runs in the console: rotorscope serve{with_config} --data-dir {_quoted(data_dir)}",
    ]
    return "\n".join(lines)


def _quoted(path: Path) -> str:
    """Double quotes work in every shell that a lab may use."""
    return f'"{path}"' if " " in str(path) else str(path)
