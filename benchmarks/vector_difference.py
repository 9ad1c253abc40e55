"""How wrong the vector difference of two tables is, when their steps are not at the same speeds.

python -m benchmarks.vector_difference [--pairs 300] [--seed 1000]

The rotor has one to three modes with 0.5 to 6 % of damping. In every other rotor, two of them lie close together.
The second table has a trial weight, and steps of the same width at other speeds.
"""

import argparse

import numpy as np

from analysis import AnalysisError, Response
from analysis.bode import vector_difference

STEPS_RPM = (20, 50, 100, 200, 400)


def compared(seed, step_rpm, noise):
    """For each speed that gets a difference: its error, and the stated one, as shares of the larger vector."""
    random = np.random.default_rng(seed)
    second = random.uniform(1.03, 1.12) if seed % 2 else random.uniform(1.3, 1.7)
    speeds = random.uniform(1200, 2000) * np.array([1, second, random.uniform(1.9, 2.3)])[: random.integers(1, 4)]
    damping = np.exp(random.uniform(np.log(0.005), np.log(0.06), len(speeds)))
    unbalance, trial = random.normal(size=(2, len(speeds), 2)) @ [1, 1j]
    loads = unbalance, unbalance + 0.4 * trial

    def true(rpm, load):
        ratio = rpm / speeds[:, None]
        return load @ (ratio**2 / (1 - ratio**2 + 2j * damping[:, None] * ratio))

    grids = [np.arange(600 + step_rpm * random.random(), 5000, step_rpm) for _ in loads]
    errors = [1 + noise * (random.normal(size=(len(rpm), 2)) @ [1, 1j]) / np.sqrt(2) for rpm in grids]
    tables = [Response.of(rpm, true(rpm, load) * each) for rpm, load, each in zip(grids, loads, errors, strict=True)]
    try:
        (leg,) = vector_difference(*tables).legs
    except AnalysisError:
        return np.zeros((2, 0)), 0
    before, after = (true(leg.rpm, load) for load in loads)
    found = np.array([abs(leg.difference - (after - before)), leg.interpolation_error])
    given = np.isfinite(leg.difference)
    return (found / np.maximum(abs(before), abs(after)))[:, given], given.sum() / min(map(len, grids))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pairs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1000)
    args = parser.parse_args()
    print("noise  step  speeds given  wrong by over 10 %  worst  within the stated error")
    for noise in (0, 0.015):
        for step_rpm in STEPS_RPM:
            pairs, shares = zip(*(compared(args.seed + at, step_rpm, noise) for at in range(args.pairs)), strict=True)
            wrong, stated = np.hstack(pairs)
            held = np.mean(wrong <= np.hypot(stated, 3 * noise) + 0.002)
            print(
                f"{noise:5.1%} {step_rpm:5d} {np.mean(shares):13.0%} {sum(wrong > 0.1):9d} of {len(wrong):6d}",
                f"{wrong.max():6.0%} {held:10.2%}",
            )


if __name__ == "__main__":
    main()
