"""What the acceptance region says of the rig or of a run, and why it sometimes cannot judge."""

from collections.abc import Sequence
from typing import Any, Literal

from analysis.acceptance import Comparison, Departure, Verdict
from service.config.rig import RigConfig
from service.display import digits
from service.models import Model
from service.store.records import MountedWeight, ReferenceRun
from service.weights.lists import same

Obstacle = Literal[
    "not_covered", "flagged", "settling", "reference_fast", "weights_changed", "config_changed", "actuators",
    "no_speed", "failed",
]  # fmt: skip
OBSTACLES: dict[int, Obstacle] = {
    Verdict.NOT_COVERED: "not_covered",
    Verdict.FLAGGED: "flagged",
    Verdict.SETTLING: "settling",
    Verdict.REFERENCE_FAST: "reference_fast",
}
_NEW_REFERENCE = "Take a run, and choose it as the new reference."
_MEASURING = {
    *("angle_deg", "station", "sensitivity", "sensitivity_v_mm", "unit", "natural_hz", "damping_ratio"),
    *("polarity", "threshold_v", "pulses_per_turn", "missing_teeth", "index"),
}
"""The keys of a probe or the keyphasor that change a vector. Levels and ranges do not."""


class RegionStatus(Model):
    state: Literal["inside", "outside", "left", "not_judged"]
    """A vector is `outside` for a moment before it counts as having `left`, which raises the alert."""
    reason: Obstacle | None = None
    """Why it is not judged."""
    message: str


def not_judged(reason: Obstacle, message: str) -> RegionStatus:
    return RegionStatus(state="not_judged", reason=reason, message=message)


def measuring_setup(rig: RigConfig) -> dict[str, Any]:
    """All of the config that a vector depends on. Each key is a name for people."""
    probes = {f"probe {probe.name}": probe.model_dump(mode="json", include=_MEASURING) for probe in rig.probes}
    return {
        "the sense of rotation": rig.rotation,
        "the keyphasor": rig.keyphasor.model_dump(mode="json", include=_MEASURING),
        "the list of probes": sorted(probe.name for probe in rig.probes),
        "the tracked orders": [order for order in (1, 2) if order in rig.tracking.orders],
        "the casing sensors' low cut": rig.low_cut_hz if rig.casing_names else None,
    } | probes


def setup_change(setup: dict[str, Any], rig: RigConfig) -> str | None:
    """The name of the first thing that differs."""
    now = measuring_setup(rig)
    return next((name for name, value in setup.items() if now.get(name) != value), None)


def mismatch(reference: ReferenceRun, rig: RigConfig, weights: Sequence[MountedWeight]) -> RegionStatus | None:
    """Why vectors that are measured so cannot be compared with the reference, if they cannot."""
    if (changed := setup_change(reference.setup, rig)) is not None:
        message = f"The config differs from that of reference run {reference.run_id}, in {changed}. {_NEW_REFERENCE}"
        return not_judged("config_changed", message)
    if not same(weights, reference.weights):
        message = f"The weights differ from those of reference run {reference.run_id}. {_NEW_REFERENCE}"
        return not_judged("weights_changed", message)
    return None


def departure_message(found: Departure, unit: str, reference_run_id: int) -> str:
    return (
        f"The {found.order:g}X of probe {found.channel} differs from reference run {reference_run_id} by "
        f"{digits(found.change_pp)} {unit} pp at {found.rpm:.0f} rpm. "
        f"The acceptance region allows {digits(found.limit_pp)} {unit} pp."
    )


def newest_status(recent: Comparison, units: dict[str, str], reference_run_id: int) -> RegionStatus:
    """It says `inside` only if every vector of the last window is."""
    last = recent.take([len(recent) - 1])
    if departures := last.departures():
        worst = departures[0]
        return RegionStatus(state="left", message=departure_message(worst, units[worst.channel], reference_run_id))
    if (last.verdicts == Verdict.OUTSIDE).any():
        return RegionStatus(state="outside", message="A vector is outside the region. An alert follows if it stays.")
    for verdict, reason in OBSTACLES.items():
        probes = [name for name, row in zip(last.channels, last.verdicts, strict=True) if (row == verdict).any()]
        if probes:
            which = "" if len(probes) == len(last.channels) else f" on {', '.join(probes)}"
            messages = {
                "not_covered": f"Reference run {reference_run_id} did not measure {last.rpm[0]:.0f} rpm{which}.",
                "flagged": f"The revolutions have flags{which}, as after a sudden change of speed. If that lasts, "
                "check the probes and the keyphasor.",
                "settling": "The speed of the last seconds is not known, so the rotor may still be ringing.",
                "reference_fast": f"Reference run {reference_run_id} passed a resonance near {last.rpm[0]:.0f} rpm "
                "too fast. Take a slower ramp as the reference.",
            }
            return not_judged(reason, messages[reason])
    return RegionStatus(state="inside", message=f"Every vector agrees with reference run {reference_run_id}.")
