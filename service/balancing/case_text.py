"""The answer to a balancing case, for people."""

import math

from service.balancing.case import Case, CaseResult, PredictedReading
from service.balancing.coverage import speeds_in_words
from service.display import Lines, Table, phase, rotor_angle


def case_lines(case: Case, result: CaseResult) -> Lines:
    weights = [
        [
            each.plane,
            f"{each.mass:.4g}",
            rotor_angle(each.angle_deg, case.conventions),
            f"{each.mass_ci95[0]:.3g} to {each.mass_ci95[1]:.3g}",
            f"±{each.angle_ci95[1] - each.angle_deg:.0f}°",
        ]
        for each in result.corrections
    ]
    largest = max(max(each.amplitude_before, each.amplitude) for each in result.predicted)
    decimals = max(0, 3 - math.floor(math.log10(largest or 1)))
    readings = [
        [
            f"{each.channel} at {each.rpm:.0f} rpm" if each.channel else str(number),
            f"{each.amplitude_before:.{decimals}f}",
            f"{each.amplitude:.{decimals}f}",
            phase(each.phase_lag_deg if round(each.amplitude, decimals) else None, case.conventions),
            f"{each.amplitude_ci95[1]:.{decimals}f}",
        ]
        for number, each in enumerate(result.predicted, start=1)
    ]
    method = {"least_squares": "least squares", "min_max": "min-max"}[result.method]
    verb = "Add to" if result.material == "add" else "Remove from"
    start = "the first run" if case.trim_from is None else f"run {case.trim_from + 1}, the verification"
    lines: Lines = [
        f"{verb} the rotor as it was in {start} ({method}; angles {case.conventions.angle_sense}):",
        Table(["plane", "mass, g" if result.mount else "mass", "angle", "mass, 95 %", "angle, 95 %"], weights),
        "",
        f"Expect{_unit_note(result.predicted[0])}:",
        Table(["reading", "before", "after", f"phase {case.conventions.phase}", "at most"], readings),
    ]
    if result.covered_rpm:
        lines.append(f"The runs were measured {speeds_in_words(result.covered_rpm)}, and say nothing of other speeds.")
    elif not any(each.file for each in case.runs):
        lines.append(f"Intervals take each reading as good to {100 * case.relative_error:g} % (relative_error).")
    if result.model:
        lines.append(f"The weights come from the rotor's drawing. {result.model.summary}")
    if result.mount:
        lines += [
            "",
            "With the rig's holes and kit:"
            if result.material == "remove"
            else "To mount it with the rig's holes and kit:",
            result.mount.summary,
        ]
    return lines


def _unit_note(reading: PredictedReading) -> str:
    if reading.unit is None:
        return ""
    return f", in {reading.unit} pp" if reading.unit else ", peak-to-peak in the files' own unit"
