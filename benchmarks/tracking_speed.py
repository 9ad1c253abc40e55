"""Time the tracker on 16 channels at 51.2 kS/s, orders 1 to 3, beside rota-order and one NumPy sum.

rota-order is GPL, so it stays out of the project's environment:

    pip install --no-deps --target /tmp/rival rota-order==0.3.0
    PYTHONPATH=/tmp/rival python benchmarks/tracking_speed.py

Each figure is the least processor time of several rounds, on one thread. rota-order is handed the true speed, while
the tracker also has to find it from the keyphasor.
"""

import argparse
import importlib.util
import time
from functools import partial
from itertools import pairwise

import numpy as np
from threadpoolctl import threadpool_limits

from analysis.tracking import Track, Tracker

RATE_HZ = 51_200
CHANNELS = 16
BLOCK = RATE_HZ // 10
ORDERS = (1, 2, 3)


def run_up(seconds, from_rpm, to_rpm):
    """Speed, angle, a notch, a digital pulse, and probes whose 1X is 0.3 at 1 rad of lag."""
    time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    rpm = from_rpm + (to_rpm - from_rpm) * time_s / seconds
    turns = 0.4 + (from_rpm + rpm) / 120 * time_s
    past = (turns + 0.5) % 1 - 0.5
    inside = np.minimum(past, 0.05 - past)
    random = np.random.default_rng(0)
    notch = -9 - 6 * np.clip(0.5 + inside / 0.01, 0, 1) + random.normal(0, 0.003, len(turns))
    wave = -10 + 0.3 * np.cos(2 * np.pi * turns - 1) + 0.1 * np.cos(4 * np.pi * turns)
    return rpm, turns, notch, 5.0 * (inside > 0), wave + random.normal(0, 0.003, (CHANNELS, len(turns)))


def track(blocks):
    tracker = Tracker(RATE_HZ, [f"probe_{row}" for row in range(CHANNELS)], orders=ORDERS)
    return Track.join([*(tracker.feed(key, probes) for key, probes in blocks), tracker.finish()])


def bare_products(turns, probes):
    """A floor for NumPy: given the true angle, one basis and one matrix product a turn, and nothing else."""
    starts = np.flatnonzero(np.diff(np.floor(turns))) + 1
    orders = 2 * np.pi * np.array(ORDERS, np.float32)[:, None]
    for start, end in pairwise(starts.tolist()):
        angle = orders * (turns[start:end] - np.floor(turns[start])).astype(np.float32)
        probes[:, start:end].astype(np.float32) @ np.concatenate((np.cos(angle), np.sin(angle))).T


def cut(key, probes):
    return [(key[at : at + BLOCK].copy(), probes[:, at : at + BLOCK].copy()) for at in range(0, len(key), BLOCK)]


def least_time_s(work, rounds):
    times_s = []
    for _ in range(rounds):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def rival_time_s(rpm, probes):
    from rota.extract import tracked_harmonics

    columns = np.ascontiguousarray(probes.T)
    return least_time_s(lambda: tracked_harmonics(columns, RATE_HZ, rpm, ORDERS), 1)


def times_s(record, rounds, *, digital_too=False):
    """By name. The works take turns, so that a busy moment does not fall on one of them alone."""
    rpm, turns, notch, digital, probes = record
    works = {"bare products": partial(bare_products, turns, probes)}
    for suffix, key in [("", notch), (", digital edges", digital)][: 1 + digital_too]:
        works["whole record" + suffix] = partial(track, [(key, probes)])
        works["blocks" + suffix] = partial(track, cut(key, probes))
    least = dict.fromkeys(["sum", *works], np.inf)
    with threadpool_limits(1):
        for _ in range(rounds):
            least["sum"] = min(least["sum"], least_time_s(probes.sum, 3))
            for name, work in works.items():
                least[name] = min(least[name], least_time_s(work, 1))
        if importlib.util.find_spec("rota"):
            least["rota-order"] = rival_time_s(rpm, probes)
    return least


def ratios(rounds=7):
    """Multiples of one NumPy sum: "whole record", "blocks", "bare products" and, if installed, "rota-order"."""
    took_s = times_s(run_up(60, 600, 6000), rounds)
    sum_s = took_s.pop("sum")
    return {name: each / sum_s for name, each in took_s.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--from-rpm", type=float, default=600)
    parser.add_argument("--to-rpm", type=float, default=6000)
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    record = _, _, notch, digital, probes = run_up(options.seconds, options.from_rpm, options.to_rpm)
    took_s = times_s(record, options.rounds, digital_too=True)
    print(f"{'':30}{'ms':>9}{'x real time':>13}{'x the sum':>11}")
    for name, each in took_s.items():
        print(f"{name:30}{each * 1e3:9.1f}{options.seconds / each:13.0f}{each / took_s['sum']:11.1f}")
    if "rota-order" not in took_s:
        print("rota-order is not installed; see this file's docstring.")
    for edges, key in (("a notch", notch), ("digital edges", digital)):
        error = np.abs(track([(key, probes)]).order(1) / (0.3 * np.exp(-1j)) - 1).mean()
        print(f"Mean error of 1X with {edges}: {100 * error:.2f} %")


if __name__ == "__main__":
    main()
