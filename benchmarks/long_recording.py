"""Track a recording, and one ten times as long: processor time and peak memory, beside the size of the results.

    python -m benchmarks.long_recording

Each file is a run-up from 600 to 6000 rpm with a keyphasor and eight probes at 25.6 kS/s. Each measurement is made in
a new process, and the least of several rounds counts. A long file takes about 0.5 GB in the temporary folder.
"""

import argparse
import multiprocessing
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nptdms
import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from daq import Block, SourceChannel, SourceInfo
from daq.files import RecordingWriter
from service.files import FileOptions, load_measurement

RATE_HZ = 25_600
NAMES = ("key", *(f"probe_{number}" for number in range(8)))
VECTOR = 0.3 * np.exp(-1j)
MIB = 2**20


def blocks(seconds):
    noise = np.random.default_rng(0).normal(0, 0.003, (len(NAMES), RATE_HZ // 2))
    for first in range(0, seconds * RATE_HZ, RATE_HZ // 2):
        time_s = np.arange(first, first + RATE_HZ // 2) / RATE_HZ
        turns = 0.4 + (10 + 45 * time_s / seconds) * time_s
        past = (turns + 0.5) % 1 - 0.5
        notch = -9 - 6 * np.clip(0.5 + np.minimum(past, 0.05 - past) / 0.01, 0, 1)
        wave = -10 + (VECTOR * np.exp(2j * np.pi * turns)).real
        yield Block(first, np.array([notch, *[wave] * (len(NAMES) - 1)]) + noise)


def write_streamed(path, seconds):
    """A segment every half second, as the service and LabVIEW write while they acquire."""
    with RecordingWriter(path, SourceInfo(RATE_HZ, tuple(map(SourceChannel, NAMES)))) as writer:
        for block in blocks(seconds):
            writer.write(block)


def write_whole(path, seconds):
    """One segment, as a script saves its arrays."""
    samples = np.empty((len(NAMES), seconds * RATE_HZ), np.float32)
    for block in blocks(seconds):
        samples[:, block.first_sample : block.end_sample] = block.samples
    rows = zip(NAMES, samples, strict=True)
    with nptdms.TdmsWriter(path) as writer:
        writer.write_segment(
            [nptdms.ChannelObject("g", name, row, {"wf_increment": 1 / RATE_HZ}) for name, row in rows]
        )


def write_csv(path, seconds):
    """With a time column, as a logger exports it."""
    row = "%.7f" + ",%.5f" * len(NAMES) + "\n"
    with path.open("w") as file:
        file.write(f"time_s,{','.join(NAMES)}\n")
        for block in blocks(seconds):
            table = np.vstack([np.arange(block.first_sample, block.end_sample) / RATE_HZ, block.samples]).T
            file.write(row * len(table) % tuple(table.ravel().tolist()))


def measure(path):
    """Processor seconds, peak resident MiB, MiB of results, and the worst relative error of the 1X."""
    process, done, resident = psutil.Process(), threading.Event(), []

    def watch():
        while not done.wait(0.002):
            resident.append(process.memory_info().rss)

    threading.Thread(target=watch).start()
    with threadpool_limits(1):
        start_s = time.thread_time()
        measurement = load_measurement(path, FileOptions(keyphasor="key"))
        took_s = time.thread_time() - start_s
    done.set()
    results = sum(array.nbytes for array in measurement.revolutions.arrays().values())
    return took_s, max(resident) / MIB, results / MIB, np.abs(measurement.points.order(1) / VECTOR - 1).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=int, default=60, help="the length of the shorter TDMS file")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    print(f"{'':18}{'file MiB':>10}{'CPU s':>8}{'peak MiB':>10}{'results MiB':>13}{'1X error, %':>13}")
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with pool, tempfile.TemporaryDirectory() as folder:
        for layout, write, name, short_s in (
            ("streamed", write_streamed, "run.tdms", options.seconds),
            ("whole", write_whole, "run.tdms", options.seconds),
            ("CSV", write_csv, "run.csv", options.seconds // 3),
        ):
            path, rows = Path(folder) / name, []
            for seconds in (short_s, 10 * short_s):
                write(path, seconds)
                rows.append(np.min([pool.submit(measure, path).result() for _ in range(options.rounds)], axis=0))
                took_s, peak, results, error = rows[-1]
                label, size = f"{layout}, {seconds} s", path.stat().st_size / MIB
                print(f"{label:18}{size:10.0f}{took_s:8.2f}{peak:10.1f}{results:13.1f}{100 * error:13.3f}")
                path.unlink()
            short, long = rows
            print(
                f"  {long[0] / short[0]:.1f} times as long; memory grew by {long[1] - short[1]:.1f} MiB, "
                f"and the results by {long[2] - short[2]:.1f} MiB"
            )


if __name__ == "__main__":
    main()
