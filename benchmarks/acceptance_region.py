"""How often the acceptance region alerts on a healthy rotor, and how early it sees a lost weight or a crack.

python -m benchmarks.acceptance_region [--seed N] [--repeated KIND …]
"""

import argparse
import time

import numpy as np

from analysis.acceptance import Verdict, compare_with_reference, fit_reference
from hil_sim import ROTOR_KINDS, Weight, rotor_of_kind
from service.display import table
from service.store.records import RegionSettings
from tests.analysis.acceptance.runs import BRAKE_RPM_S, SLOW_ROLL_RPM, SLOW_ROLL_S, cheap_rig, coast, ramp, steps, take

ALERT_UM_PP = 300
TOP_RPM = 5800
RADIUS_MM = 30
LOST_G = 0.025 * 2 ** np.arange(0, 6.5, 0.5)
"""What the rotor has lost in all, after each second."""
CRACK_LOSS, CRACK_DOUBLING_S, CRACK_S = 0.001, 2, 14


def in_service(kind, seed):
    """Its unbalance makes a peak of 110 to 200 µm pp. Its critical speeds drift, and are lower on the way down."""
    settings = rotor_of_kind(kind, seed)
    changes = {"rotor": {"unbalance_g_mm": [each / 2 for each in settings.rotor.unbalance_g_mm]}}
    if settings.faults.bow:
        changes["faults"] = {"bow": {"size_um": settings.faults.bow.size_um / 2}}
    if settings.hardening:
        changes["hardening"] = {"load_n": settings.hardening.load_n / 2}
    return settings.changed(**changes, drift=settings.drift or {"run_down_frequency": 0.005})


def any_profile(random, critical_rpm):
    top_rpm = random.uniform(1.2 * critical_rpm, TOP_RPM)
    match random.integers(4):
        case 0:
            return ramp(top_rpm, top_rpm / random.uniform(6, 16))
        case 1:
            return coast(top_rpm)
        case 2:
            return steps(np.sort([*random.uniform(600, top_rpm, 3), *critical_rpm * random.uniform(0.9, 1.1, 2)]), 1.5)
    return steps([random.choice([top_rpm, critical_rpm * random.uniform(0.95, 1.05)])], 6)


def first_alert(rig, reference, rpm, seconds):
    """In a hold: the time, the order, and the highest direct vibration of the run until then."""
    began_s = rig.time_s
    turns = take(rig, steps([rpm], seconds)[:2])
    compared = compare_with_reference(turns, reference)
    left = np.argwhere((compared.verdicts == Verdict.LEFT).any(axis=0).T)
    if not len(left):
        return None
    time_s = compared.time_s[left[0, 0]]
    return began_s + time_s, compared.orders[left[0, 1]], turns.direct_pp[:, turns.time_s <= time_s].max()


def lost_weight(rig, reference, rpm, random):
    steady_s = SLOW_ROLL_S + (rpm - SLOW_ROLL_RPM) / BRAKE_RPM_S + 2
    times_s = rig.time_s + steady_s + np.arange(len(LOST_G))
    disc, angle_deg = int(random.integers(2)), random.uniform(0, 360)
    for at_s, mass_g in zip(times_s, np.diff(LOST_G, prepend=0), strict=True):
        rig.inject("thrown_weight", at_s=at_s, weight=Weight(disc, mass_g, RADIUS_MM, angle_deg))
    if (found := first_alert(rig, reference, rpm, len(LOST_G) + 2)) is None:
        return ["missed", ""]
    count = np.searchsorted(times_s, found[0])
    return [f"{LOST_G[count - 1]:.2f}" if count else "false", f"{found[2]:.0f}"]


def growing_crack(settings, reference, rpm, random):
    turns = CRACK_DOUBLING_S * rpm / 60
    crack = {"stiffness_loss": CRACK_LOSS, "doubling_turns": turns, "angle_deg": random.uniform(0, 360)}
    rig = cheap_rig(settings.changed(seed=settings.seed + 1, faults={"crack": crack}))
    if (found := first_alert(rig, reference, rpm, CRACK_S)) is None:
        return ["missed", "", ""]
    approach_s = (rpm - SLOW_ROLL_RPM) / BRAKE_RPM_S
    times_s, speeds = [0, SLOW_ROLL_S, SLOW_ROLL_S + approach_s], [SLOW_ROLL_RPM, SLOW_ROLL_RPM, rpm]
    turned = np.interp(np.linspace(0, found[0], 1000), times_s, speeds).mean() / 60 * found[0]
    return [f"{100 * CRACK_LOSS * 2 ** (turned / turns):.1f}", f"{found[1]:g}X", f"{found[2]:.0f}"]


def trial(kind, seed, repeats):
    random, settings, usual = (
        np.random.default_rng([seed, ROTOR_KINDS.index(kind)]),
        in_service(kind, seed),
        RegionSettings(),
    )
    rig = cheap_rig(settings)
    critical_rpm = rig.truth.modes[0].rpm
    reference = fit_reference(
        take(rig, ramp(TOP_RPM, 400)),
        least_change_pp=usual.least_change_percent / 100 * ALERT_UM_PP,
        largest_bow_pp=usual.bow_um_pp,
    )
    runs = [take(rig, any_profile(random, critical_rpm), random.uniform(30, 600)) for _ in range(repeats)]
    began_s = time.process_time()
    healthy = [compare_with_reference(each, reference) for each in runs]
    cost = (time.process_time() - began_s) / sum(each.end_s[-1] for each in runs)
    alerts = sum(bool(each.departures()) for each in healthy)
    judged = np.mean([np.isfinite(each.share).mean() for each in healthy])
    rpm = 1.55 * critical_rpm
    faults = [*lost_weight(rig, reference, rpm, random), *growing_crack(settings, reference, rpm, random)]
    return [kind, f"{alerts} of {repeats}", f"{100 * judged:.0f}", f"{100 * cost:.2f}", *faults]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=200)
    parser.add_argument("--repeated", nargs="*", choices=ROTOR_KINDS, default=["drifting"], help="these get 50 runs")
    args = parser.parse_args()
    rows = [trial(kind, args.seed, 50 if kind in args.repeated else 5) for kind in ROTOR_KINDS]
    header = ["rotor", "false alerts", "judged %", "CPU %", "lost g", "direct µm pp", "crack %", "by", "direct µm pp"]
    print(table(header, rows))
    print(f"The alert level is {ALERT_UM_PP} µm pp. Weights are at {RADIUS_MM} mm. The crack is the stiffness lost.")


if __name__ == "__main__":
    main()
