"""How often the interval of a critical's shift holds the truth, for pairs of runs of a closed-form rotor.

python -m benchmarks.critical_shifts [--pairs 40] [--seed 1000]

The rotor has a split first critical and a second one, on two probes. Its noise is correlated along the speed. In
every other pair nothing moves; in the rest, each mode moves by up to 2 %. In half of the pairs, the second run
also has another unbalance.
"""

import argparse
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import rotorscope
from analysis import Response
from analysis.bode import critical_shifts
from analysis.criticals import identify

MEASURED = Path(__file__).resolve().parents[2] / "shared" / "data" / "recordings" / "prism-coastdown"
RPM = np.arange(600, 5000, 20.0)
NOISE, CORRELATION = 0.015, 0.6


def measured(random, speeds, damping, shapes):
    ratio = RPM / speeds[:, None]
    z = shapes.T @ (ratio**2 / (1 - ratio**2 + 2j * damping[:, None] * ratio))
    noise = random.normal(size=(*z.shape, 2)) @ [1, 1j] / np.sqrt(2)
    for at in range(1, len(RPM)):
        noise[:, at] = CORRELATION * noise[:, at - 1] + np.sqrt(1 - CORRELATION**2) * noise[:, at]
    return Response.of(RPM, z + NOISE * (abs(z) + 1) * noise)


def repeats(folder):
    """Measured coast-downs of one unchanged rig, of a second each."""
    paths = sorted(folder.glob("*.csv"))
    loaded = [rotorscope.load(path, keyphasor="tacho", rate_hz=952) for path in paths]
    runs = [(each.identify(), each.response) for each in loaded]
    for stretch in (1, 1.03, 1.06):
        shifts = [each for one, other in combinations(runs, 2) for each in compared(one, other, stretch)]
        judged = [each for each in shifts if each.shift_rpm is not None and not each.ambiguous]
        print(
            f"Measured repeats, one with its speeds times {stretch}: of {len(judged)} pairs of modes,",
            f"{sum(bool(each.significant) for each in judged)} were said to differ,",
            f"and in {sum(each.contradicted for each in judged)} the curves contradicted the fits.",
        )


def compared(one, other, stretch):
    """The second run is made that of a stiffer rig, by multiplying its speeds."""
    (first, first_curve), (second, second_curve) = one, other
    modes = [
        SimpleNamespace(
            rpm=stretch * each.rpm, rpm_ci95=stretch * np.array(each.rpm_ci95), damping_ratio=each.damping_ratio
        )
        for each in second.modes
    ]
    ranges = first.range_rpm, stretch * np.array(second.range_rpm)
    curves = first_curve, replace(second_curve, rpm=stretch * second_curve.rpm)
    return critical_shifts(first.modes, modes, None, ranges, curves)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pairs", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1000)
    args = parser.parse_args()
    rows, unjudged = [], 0
    for pair in range(args.pairs):
        random = np.random.default_rng(args.seed + pair)
        speeds = random.uniform(1400, 2000) * np.array([1, random.uniform(1.04, 1.12), random.uniform(1.9, 2.3)])
        damping = random.uniform(0.015, 0.05, 3)
        shapes = np.array([[1, 0.3], [0.3, -1j], [0.7, 0.7j]]) * np.exp(2j * np.pi * random.random((3, 1)))
        moves = speeds * random.uniform(-0.02, 0.02, 3) * (pair % 2)
        weights = 1 + 0.4 * np.exp(2j * np.pi * random.random((3, 1))) * (pair % 4 > 1)
        curves = measured(random, speeds, damping, shapes), measured(random, speeds + moves, damping, weights * shapes)
        before, after = (identify(each).modes for each in curves)
        peaks = tuple([mode.peak for mode in run] for run in (before, after))
        for shift in critical_shifts(before, after, peaks, responses=curves):
            if shift.shift_ci95 is None or shift.ambiguous:
                unjudged += 1
                continue
            mode = np.argmin(abs(speeds - before[shift.reference].rpm))
            low, high = shift.shift_ci95
            rows.append(
                (
                    abs(moves[mode]) / speeds[mode],
                    low <= moves[mode] <= high,
                    bool(shift.significant),
                    shift.contradicted,
                )
            )
    moved, held, significant, contradicted = np.array(rows).T
    print(f"The interval held the true shift for {held.sum():.0f} of {len(rows)} modes; {unjudged} got no verdict.")
    print(f"Of {sum(moved == 0)} modes that did not move, {significant[moved == 0].sum():.0f} were said to differ.")
    print(f"Of {sum(moved > 0.005)} that moved by over 0.5 %, {significant[moved > 0.005].sum():.0f} were found.")
    print(f"The curves contradicted the fits for {contradicted[moved > 0].sum():.0f} modes that did move.")

    if MEASURED.is_dir():
        repeats(MEASURED)


if __name__ == "__main__":
    main()
