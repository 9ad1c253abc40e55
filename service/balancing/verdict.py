"""Is the rotor balanced? Vibration against the rig's limit, and residual unbalance against its grade."""

from collections.abc import Sequence

from analysis.balancing import permissible_unbalance_g_mm
from service.balancing.coverage import Speeds, covers_operating_range, speeds_in_words
from service.balancing.curves import in_words, peak_kind
from service.balancing.results import Advice, Grade, Peak, PlaneUnbalance, Verdict
from service.config.rig import RigConfig

_NEAR_THE_TOP = 0.85


def judge(
    rig: RigConfig,
    peaks: list[Peak],
    trim: Advice | None,
    top_rpm: float,
    gap: str | None,
    lowest_rpm: float = 0,
    steady_peaks: Sequence[Peak] = (),
) -> Verdict:
    """Judge a run that measured from `lowest_rpm` to `top_rpm`.

    `peaks` has one entry per probe. `gap` says why the run does not show all that it should, if it does not.
    `steady_peaks` are those that the sweep has lowered, as they would be at a steady speed.
    """
    levels = {probe.name: rig.judged_level_pp(probe) for probe in rig.probes}
    measured, worst = (
        max(each, key=lambda peak: peak.amplitude_pp / levels[peak.channel])
        for each in (peaks, [*peaks, *steady_peaks])
    )
    steady = None if worst is measured else worst
    within = worst.amplitude_pp <= levels[worst.channel]
    grade, covered = _grade(rig, trim, top_rpm) if trim else None, (lowest_rpm, top_rpm)
    passed, whole = within and gap is None and (grade is None or grade.met), covers_operating_range(rig, covered)
    if passed:
        headline = "Balanced." if whole else "Not shown to be balanced in the operating range."
    else:
        headline = "Not shown to be balanced." if within and gap else "Not balanced."
    peak_words = f"Measured {speeds_in_words(covered)}, the {peak_kind(measured)} peaks at {_peak_in_words(measured)}"
    if steady:
        peak_words += (
            f". A sweep lowers the peak. At a steady {steady.rpm:.0f} rpm it would be {_peak_in_words(steady)}"
        )
    limit = f"{in_words(levels[worst.channel])} {worst.unit} pp"
    nearest = "Each channel has its own limit, and this one has the least margin."
    sentences = [
        headline,
        f"{peak_words}, {'within' if within else 'above'} the limit of {limit}.",
        nearest if len({peak.unit for peak in peaks}) > 1 else None,
        gap,
        _beyond(rig, covered),
        grade and _grade_in_words(grade),
    ]
    return Verdict(
        balanced=passed and whole,
        summary=" ".join(each for each in sentences if each),
        accept_pp=levels[worst.channel],
        unit=worst.unit,
        vibration_ok=within and gap is None,
        grade=grade,
        covered_rpm=covered,
        only_where_measured=passed and not whole,
        steady_peak=steady,
    )


def _peak_in_words(peak: Peak) -> str:
    return f"{in_words(peak.amplitude_pp)} {peak.unit} pp on {peak.channel}"


def _beyond(rig: RigConfig, covered: Speeds) -> str | None:
    if rig.speed.operating_rpm and not covers_operating_range(rig, covered):
        works = speeds_in_words(rig.speed.operating_rpm)
        return f"The rotor works {works}, and the weights may have raised the vibration there."
    if covered[1] < _NEAR_THE_TOP * rig.speed.max_rpm:
        return f"The rig can reach {rig.speed.max_rpm:g} rpm, and the vibration may be higher at faster speeds."
    return None


def _grade(rig: RigConfig, trim: Advice, top_rpm: float) -> Grade | None:
    """The residual unbalance is what the ideal trim would cancel."""
    if rig.balancing.rotor_mass_kg is None or len(trim.residual) < min(len(rig.planes), 2):
        return None  # One plane of several cannot show a couple unbalance.
    service_rpm = rig.speed.operating_rpm[1] if rig.speed.operating_rpm else top_rpm
    permissible_g_mm = permissible_unbalance_g_mm(rig.balancing.grade_mm_s, rig.balancing.rotor_mass_kg, service_rpm)
    radii_mm = {plane.name: plane.radius_mm for plane in rig.planes}
    planes = [
        PlaneUnbalance(
            plane=each.plane,
            unbalance_g_mm=each.mass * radii_mm[each.plane],
            unbalance_g_mm_ci95=(each.mass_ci95[0] * radii_mm[each.plane], each.mass_ci95[1] * radii_mm[each.plane]),
        )
        for each in trim.residual
    ]
    share_g_mm = permissible_g_mm / len(planes)
    largest_g_mm = max(each.unbalance_g_mm for each in planes)
    low_g_mm, high_g_mm = (max(each.unbalance_g_mm_ci95[end] for each in planes) for end in (0, 1))
    return Grade(
        grade_mm_s=rig.balancing.grade_mm_s,
        service_rpm=service_rpm,
        permissible_g_mm=permissible_g_mm,
        planes=planes,
        achieved_mm_s=rig.balancing.grade_mm_s * largest_g_mm / share_g_mm,
        met=largest_g_mm <= share_g_mm,
        certain=not low_g_mm <= share_g_mm < high_g_mm,
    )


def _grade_in_words(grade: Grade) -> str:
    largest_g_mm = max(each.unbalance_g_mm for each in grade.planes)
    return (
        f"The residual unbalance {'' if grade.certain else 'probably '}{'meets' if grade.met else 'misses'} "
        f"G{grade.grade_mm_s:g} at {grade.service_rpm:.0f} rpm: {in_words(largest_g_mm)} g·mm in the worst plane, "
        f"where {in_words(grade.permissible_g_mm / len(grade.planes))} are allowed."
    )
