"""Time a step of the speed cursor in Chromium, on a simulated run that measures for 60 s.

python -m benchmarks.cursor [--steps 40]

A step lasts from the key's event until every plot has its new data and the next frame has been painted.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from tests.console.hosting import hosting
from tests.console.person import Operator, expect, new_page
from tests.service.bench import take_run

LIMIT_MS = 150
RAMP = {"kind": "ramp", "from_rpm": 600, "to_rpm": 5700, "rate_rpm_s": 85}
TABS = ("bode", "waveform", "spectra", "trend")
_STEP = """async () => {
  const slider = document.querySelector("rs-cursor [type=range]");
  const [before, began] = [slider.value, performance.now()];
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
  const busy = document.querySelector("[aria-busy=true]");
  if (busy) await new Promise((done) => new MutationObserver(done).observe(busy, { attributeFilter: ["aria-busy"] }));
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  if (slider.value === before || document.querySelector(".outdated")) throw new Error("The cursor did not move.");
  return performance.now() - began;
}"""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int, default=40)
    steps = parser.parse_args().steps
    with tempfile.TemporaryDirectory() as folder, hosting(Path(folder)) as service, sync_playwright() as playwright:
        run = take_run(service.lab, RAMP)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        operator = Operator(page := new_page(browser), service.url)
        devtools = page.context.new_cdp_session(page)
        devtools.send("Performance.enable", {"timeDomain": "threadTicks"})

        def cpu_ms():
            metrics = {each["name"]: each["value"] for each in devtools.send("Performance.getMetrics")["metrics"]}
            return 1000 * np.array([metrics["TaskDuration"], time.process_time()])

        operator.open(f"runs/{run.id}")
        expect(page.locator(".legendtext", has_text="Critical")).to_be_visible()
        print(f"{run.point_count} points of {len(run.channels)} probes; {steps} steps in each tab; times in ms")
        print("tab        median   95 %  slowest   CPU of page  CPU of service")
        slowest_ms = 0
        for tab in TABS:
            operator.open(f"runs/{run.id}/{tab}")
            speed = page.get_by_label("Cursor speed (rpm)")
            speed.fill("1500")
            speed.press("Enter")
            operator.settle()
            page.wait_for_timeout(500)
            began_ms = cpu_ms()
            times_ms = [page.evaluate(_STEP) for _ in range(steps)]
            of_page, of_service = (cpu_ms() - began_ms) / steps
            median, most, slowest = np.percentile(times_ms, [50, 95, 100])
            print(f"{tab:10} {median:6.0f} {most:6.0f} {slowest:8.0f} {of_page:13.0f} {of_service:15.0f}")
            slowest_ms = max(slowest_ms, slowest)
        browser.close()
    print(f"The slowest step took {slowest_ms:.0f} ms: {'within' if slowest_ms <= LIMIT_MS else 'OVER'} {LIMIT_MS} ms.")
    if operator.problems:
        raise SystemExit("\n".join(operator.problems))


if __name__ == "__main__":
    main()
