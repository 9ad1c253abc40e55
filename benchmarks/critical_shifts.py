"""How often the interval of a critical's shift holds the truth, for pairs of runs of a closed-form rotor.

python -m benchmarks.critical_shifts [--pairs 40] [--seed 1000]

The rotor has a split first critical and a second one, on two probes. Its noise is correlated along the speed. In
every other pair nothing moves; in the rest, each mode moves by up to 2 %.
"""

import argparse
from itertools import combinations
from pathlib import Path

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
    return identify(Response.of(RPM, z + NOISE * (abs(z) + 1) * noise)).modes


def repeats(folder):
    """Measured coast-downs of one unchanged rig, of a second each."""
    paths = sorted(folder.glob("*.csv"))
    runs = [rotorscope.load(path, keyphasor="tacho", rate_hz=952).identify() for path in paths]
    verdicts = [
        shift.significant
        for one, other in combinations(runs, 2)
        for shift in critical_shifts(one.modes, other.modes, ranges_rpm=(one.range_rpm, other.range_rpm))
    ]
    judged = [each for each in verdicts if each is not None]
    print(f"In {len(paths)} measured repeats, {sum(judged)} of {len(judged)} pairs of modes were said to have moved.")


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
        before, after = (measured(random, each, damping, shapes) for each in (speeds, speeds + moves))
        for shift in critical_shifts(before, after, tuple([mode.peak for mode in run] for run in (before, after))):
            if shift.significant is None:
                unjudged += 1
                continue
            mode = np.argmin(abs(speeds - before[shift.reference].rpm))
            low, high = shift.shift_ci95
            rows.append((abs(moves[mode]) / speeds[mode], low <= moves[mode] <= high, shift.significant))
    moved, held, significant = np.array(rows).T
    print(f"The interval held the true shift for {held.sum():.0f} of {len(rows)} modes; {unjudged} got no verdict.")
    print(f"Of {sum(moved == 0)} modes that did not move, {significant[moved == 0].sum():.0f} were said to have moved.")
    print(f"Of {sum(moved > 0.005)} that moved by over 0.5 %, {significant[moved > 0.005].sum():.0f} were found.")

    if MEASURED.is_dir():
        repeats(MEASURED)


if __name__ == "__main__":
    main()
