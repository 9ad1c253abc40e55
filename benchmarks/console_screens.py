"""Photograph every view of the console in both units and three sizes, on one contact sheet a view.

It also reports what spills out of its box, controls too small for a finger, and lengths left in µm.

python -m benchmarks.console_screens FOLDER [--only PART ...] [--views PATTERN]
"""

import argparse
import cmath
import io
import re
import shutil
import tempfile
import time
from datetime import timedelta
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from playwright.sync_api import CDPSession, sync_playwright

from hil_sim import Weight
from service.access.tokens import TokenFile
from service.store.records import Event, now
from tests.console.hosting import hosting
from tests.console.layout import LAYOUT_FAULTS
from tests.console.person import Operator, expect, new_page
from tests.service.balancing.bench import QUICK as BRISK
from tests.service.balancing.bench import follow, new_job
from tests.service.balancing.recorded import imported, recording
from tests.service.bench import FULL_RAMP, begin_run, config_with, eventually
from tests.service.casing.sensors import ACCELEROMETER, LEVELS, PICKUP, PROBE
from tests.service.files.rotor import run_up, saved
from tests.service.monitoring.readings import keep, made_records
from tests.service.slow_speed.bench import QUICK, quick_config

SIZES = ((1366, 768), (1024, 768), (768, 1024))
"""A laptop with a mouse, and a tablet both ways up."""
UNITS = ("µm", "mil")
TABS = [
    "bode",
    "orbits",
    "waveform",
    "spectra",
    "cascade",
    "centreline",
    "trend",
    "criticals",
    "model",
    "whirl",
    "findings",
    "details",
]
RESPONSE = [(rpm, (1500 / rpm) ** 2 - 1 + 0.12j) for rpm in range(800, 2400, 20)]
_MOST_SCREENS = 4
_MARGIN = 16
_LEFT_IN_UM = """document.querySelectorAll("#view, #banners").values()
  .flatMap((part) => part.innerText.split("\\n")).filter((line) => /(?<!V\\/)µm/.test(line))
  .filter((line) => ![...document.querySelectorAll("select[name=unit] option")].some((unit) => unit.text === line))
  .toArray()"""
_SCROLL = "(top) => { const view = document.getElementById('view'); view.scrollTop = top; return view.scrollTop }"


def contact_sheet(rows):
    heights = [max(picture.height for picture in row) + _MARGIN for row in rows]
    sheet = Image.new("RGB", (sum(picture.width + _MARGIN for picture in rows[0]), sum(heights)), "grey")
    for down, row in enumerate(rows):
        for across, picture in enumerate(row):
            sheet.paste(picture, (sum(left.width + _MARGIN for left in row[:across]), sum(heights[:down])))
    return sheet


class Photographer(Operator):
    folder: Path
    devtools: CDPSession
    wanted = ""

    def shoot(self, name):
        """One contact sheet of the view as it stands: a row for each unit, and a column for each size."""
        if not re.search(self.wanted, name):
            return
        chosen = self.page.locator("#header .choice [aria-pressed=true]").all_inner_texts()
        # The chosen unit comes first, because a switch builds the view again and forgets what was typed or clicked.
        units = [*chosen, *(unit for unit in UNITS if chosen and unit not in chosen)] or [""]
        rows = {}
        for unit in units:
            if unit != units[0]:
                self.click(unit)
            rows[unit] = [self._picture(f"{name} in {unit} at {size[0]}", *size) for size in SIZES]
            if unit == "mil":
                self.problems += [f"{name} in mil: {line!r}" for line in self.page.evaluate(_LEFT_IN_UM)]
        self._resize(*SIZES[0])
        if len(units) > 1:
            self.click(units[0])
            self.settle()
        contact_sheet([rows[unit] for unit in sorted(rows, reverse=True)]).save(self.folder / f"{name}.png")

    def _resize(self, width, height):
        self.devtools.send("Emulation.setTouchEmulationEnabled", {"enabled": (width, height) != SIZES[0]})
        self.page.set_viewport_size({"width": width, "height": height})

    def _picture(self, title, width, height):
        """The screen, and under a red line what scrolling brings into view."""
        self._resize(width, height)
        self.settle()
        self.page.wait_for_timeout(300)
        self.problems += [f"{title}: {fault}" for fault in self.page.evaluate(LAYOUT_FAULTS)]
        parts, seen = [self._screen()], 0
        while len(parts) < _MOST_SCREENS and (top := self.page.evaluate(_SCROLL, seen + height - 250)) > seen + 20:
            parts.append(self._screen().crop((0, height - (top - seen), width, height)))
            seen = top
        self.page.evaluate(_SCROLL, 0)
        picture = Image.new("RGB", (width, sum(part.height for part in parts)))
        for at, part in enumerate(parts):
            picture.paste(part, (0, sum(above.height for above in parts[:at])))
        ImageDraw.Draw(picture).line((0, height, width, height), fill="red")
        return picture

    def _screen(self):
        return Image.open(io.BytesIO(self.page.screenshot(type="jpeg", quality=92)))

    def tour(self, *paths, prefix=""):
        for path in paths:
            if re.search(self.wanted, name := prefix + re.sub(r"\W+", "-", path)):
                self.open(path)
                self.shoot(name)

    def job(self, name):
        steps = iter(range(1, 100))
        self.click("Begin job")
        self.do_job(lambda _: self.shoot(f"{name}-step-{next(steps)}"))


def live(folder, visit):
    with hosting(folder, speedup=1) as service:
        camera = visit(service)
        camera.tour("runs", "criticals", "balancing", "log", "live", prefix="empty-")
        camera.type(name="Run-up after the new coupling", to_rpm=6000, rate_rpm_s=100)
        camera.click("Start run")
        expect(camera.page.get_by_test_id("speed")).to_have_text(re.compile(r"^(4[89]|5\d)\d\d$"), timeout=300_000)
        camera.shoot("live")
        service.lab.devices.simulator.inject("thrown_weight")
        camera.sees("Tripped: ")
        camera.shoot("tripped")
        with camera.expecting("net::ERR_"):
            service.stop()
            camera.sees("Connection lost")
            camera.shoot("lost")
            TokenFile(folder).add("shift", "operator")
        with camera.expecting("net::ERR_|401"):
            service.start()
            camera.sees("Sign in to Rotorscope")
            camera.shoot("sign-in")
    return camera


def runs(folder, visit):
    with hosting(folder, config_with(simulator={"faults": {"subsynchronous": {}}})) as service:
        camera = visit(service)
        camera.take_run(FULL_RAMP | {"rate_rpm_s": 200}, name="Oil whirl", notes="Light oil in the outboard bearing.")
        camera.api.put("/rig/weights", json={"weights": [{"plane": "A", "hole": 13, "mass_g": 0.5}]})
        camera.take_run(FULL_RAMP, name="With 0.5 g in A")
        camera.tour("runs", *(f"runs/1/{tab}" for tab in TABS), "runs/compare/1,2", "what-if", "what-if/1", "rig")
        with camera.expecting("404"):
            camera.tour("log", "runs/99")
        camera.page.goto("about:blank")
    return camera


def odd_rig(folder, visit):
    """Many probes with long names, many holes, and the other conventions; and files with little in them."""
    places = [(disc, deg) for disc in "AB" for deg in (0, 90, 200, 290)]
    config = config_with(
        name="Turbomachinery laboratory, rig number 3",
        rotation="cw",
        conventions={"phase": "lead", "weight_angles": "with_rotation"},
        probes=[{"name": f"Bearing {disc} at {deg}°", "station": disc, "angle_deg": deg} for disc, deg in places],
        planes=[
            {"name": "A", "radius_mm": 30, "holes": 72, "blocked_holes": [3, 4]},
            {"name": "B", "radius_mm": 30, "holes": [10, 100, 130, 250]},
        ],
    )
    with hosting(folder, config, speedup=4) as service:
        camera = visit(service)
        weights = [{"plane": "A", "hole": hole, "mass_g": 0.05} for hole in (1, 2, 20, 21, 22)]
        camera.api.put("/rig/weights", json={"weights": [*weights, {"plane": "B", "angle_deg": 45, "mass_g": -0.1}]})
        camera.click("mil")
        camera.api.post("/runs", json={"profile": {"kind": "hold", "rpm": 1500, "duration_s": 600}})
        camera.sees("Run 1: measuring")
        camera.shoot("odd-live")
        camera.click("Stop")
        rows = (f"{rpm},{20 / abs(1 - (1500 / rpm) ** 2 + 0.08j):.3f}" for rpm in range(800, 2400, 40))
        camera.api.post("/imports", files={"file": ("amplitudes.csv", "\n".join(["rpm,amplitude_pp", *rows]))})
        with camera.expecting("409|422"):
            paths = [
                f"runs/{run}/{tab}" for run in (1, 2) for tab in ("bode", "waveform", "cascade", "criticals", "whirl")
            ]
            camera.tour("rig", *paths, prefix="odd-")
        camera.page.goto("about:blank")
    return camera


def alarms(folder, visit):
    """A rotor that passes its alert level, and then loses a small weight."""
    ramp = {"kind": "ramp", "from_rpm": 600, "to_rpm": 3200, "rate_rpm_s": 400}
    with hosting(folder, config_with(simulator={"sample_rate_hz": 4000}, protection={"alert_um_pp": 120})) as service:
        camera = visit(service)
        camera.take_run(ramp)
        camera.tour("runs/1/region", prefix="no-reference-")
        camera.api.put("/rig/region", json={"run_id": 1})
        service.lab.devices.simulator.inject("thrown_weight", weight=Weight(0, 0.3, 30, 100))
        camera.take_run(ramp | {"rate_rpm_s": 200})
        camera.tour("live", "runs", "runs/2/region", prefix="latched-")
        camera.page.goto("about:blank")
    script = [{"kind": "thrown_weight", "at_s": 9, "weight": Weight(0, 0.3, 30, 100)}]
    with hosting(folder, config_with(simulator={"sample_rate_hz": 4000, "script": script}), speedup=1) as service:
        camera = visit(service)
        camera.click("Acknowledge")
        begin_run(service.lab, {"kind": "hold", "rpm": 2600, "duration_s": 600, "slow_roll": False})
        camera.sees("Show the region")
        camera.tour("monitoring/region")
        camera.page.goto("about:blank")
    return camera


def jobs(folder, visit):
    with hosting(folder) as service:
        camera = visit(service, "balancing")
        camera.type(name="New coupling", rate_rpm_s=600)
        camera.job("balancing")
        camera.tour("balancing")
        camera.page.goto("about:blank")
    return camera


def worksheets(folder, visit):
    with hosting(folder) as service:
        camera = visit(service)
        weights = [{"plane": "A", "mass_g": 1, "angle_deg": 90}]
        first, trial = (imported(camera.api, "fan.csv", each) for each in (recording(), recording((1, 90))))
        stored = {"name": "Fan 3", "runs": [{"run_id": first}, {"run_id": trial, "weights": weights}]}
        camera.api.post("/balancing/worksheets", json=stored)
        runs = [
            {"readings": ["170@112", "53@78"]},
            {"readings": ["235@94", "58@68"], "weights": [{"plane": "A", "mass_g": 1.15, "hole": 1}]},
            {"readings": ["189@115", "77@104"], "weights": [{"plane": "B", "mass_g": 1.15, "hole": 1}]},
        ]
        typed = camera.api.post("/balancing/worksheets", json={"this_rig": True, "runs": runs}).json()
        runs.append({"readings": ["14@200", "6@31"], "weights": typed["step"]["weights"], "verification": True})
        camera.api.post("/balancing/worksheets", json={"name": "Verified", "this_rig": True, "runs": runs})
        follow(service.lab, new_job(service.lab, profile={"kind": "hold", "rpm": 1400, "duration_s": 1}, planes=["A"]))
        sheets = (f"balancing/worksheet/{number}" for number in (1, 2, 3))
        camera.tour("balancing/stored", "balancing/typed", *sheets, "balancing/4", "balancing", prefix="sheet-")
        camera.page.goto("about:blank")
    return camera


def slow_speed(folder, visit):
    with hosting(folder, quick_config()) as service:
        camera = visit(service, "slow-speed")
        camera.shoot("slow-speed")
        camera.type(**QUICK)
        camera.job("slow-speed")
        camera.page.goto("about:blank")
    return camera


def mixed_rig(folder, visit):
    probes = [PROBE, PROBE | {"name": "y", "angle_deg": 0}, ACCELEROMETER, PICKUP]
    config = config_with(probes=probes, casing=LEVELS | {"accept": "0.3 mm/s rms"}, shaft=None, simulator=BRISK)
    with hosting(folder, config) as service:
        follow(service.lab, new_job(service.lab), until=lambda job: job.rounds)
        camera = visit(service)
        camera.tour(
            "balancing/1",
            "runs/1/bode",
            "runs/1/spectra",
            "runs/1/severity",
            "runs/1/orbits",
            "rig",
            "monitoring",
            prefix="mixed-",
        )
        camera.page.goto(f"{service.url}/api/v1/jobs/1/report")
        camera.page.screenshot(path=camera.folder / "mixed-report.png", full_page=True)
    with hosting(folder, config, speedup=1) as service:
        camera = visit(service, "live")
        begin_run(service.lab, {"kind": "hold", "rpm": 4200, "duration_s": 600, "slow_roll": False})
        eventually(lambda: service.lab.engine.snapshot.phase == "measuring", 300)
        camera.shoot("mixed-live")
        camera.page.locator("button.probe").nth(2).click()
        camera.shoot("mixed-live-accelerometer")
    return camera


def monitoring(folder, visit):
    """Three made-up days of trend with a break, then real runs of a rotor that changes."""
    simulator = {"sample_rate_hz": 4000, "drift": {"frequency": 0.003}}
    with hosting(folder, config_with(simulator=simulator)) as service:
        lab, now_s = service.lab, int(time.time())
        for hours_ago, hours in ((72, 30), (34, 33.9)):
            records = made_records(now_s - 3600 * hours_ago, int(3600 * hours))
            rows, rise = records.rows, np.linspace(0, 1, len(records))[:, None] ** 4 * (hours_ago == 34)
            rows["one_x"] += np.stack([130 * rise, 0 * rise, 0 * rise], axis=-1)
            rows["one_x"][..., 1] = (rows["one_x"][..., 1] + 40 + 50 * rise) % 360
            rows["two_x"][..., 0] += 90 * rise
            rows["direct_pp"] = rows["level"] = rows["direct_pp"] + 250 * rise
            keep(lab.store, lab.rig.name, records)
        message = "Probe a_x read 301 µm pp at 3000 rpm, above its alert level of 300 µm pp."
        lab.store.events.add(Event(rig=lab.rig.name, kind="alert", message=message, at=now() - timedelta(hours=0.6)))
        camera = visit(service, "monitoring")
        camera.click("All")
        camera.shoot("monitoring-days")
        for weights in ([], [], [(13, 0.5)], [(13, 0.5)], [(5, 0.3), (6, 0.2)]):
            mounted = [{"plane": "A", "hole": hole, "mass_g": mass_g} for hole, mass_g in weights]
            camera.api.put("/rig/weights", json={"weights": mounted})
            camera.take_run(FULL_RAMP)
        camera.click("10 min")
        camera.shoot("monitoring-runs")
        eventually(lambda: not camera.api.get("/rig/history").json()["pending"], 300)
        camera.tour("monitoring/history")
        camera.page.goto("about:blank")
    return camera


def setting_up(folder, visit):
    faults = {"probes": {"gap_v": -4}, "script": [{"kind": "probe_open", "probe": "b_y"}], "sample_rate_hz": 8000}
    with hosting(folder / "faulty", config_with(simulator=faults), speedup=1) as service:
        camera = visit(service, "check")
        camera.sees("Not OK")
        camera.shoot("check-faults")
        camera.page.goto("about:blank")
    with hosting(folder, config_with(simulator={"sample_rate_hz": 8000}), speedup=1) as service:
        camera = visit(service, "check")
        service.lab.devices.simulator.start_at(400)
        camera.sees("of jitter")
        camera.shoot("check")
        camera.page.goto("about:blank")
    rows = [f"{rpm / 60:.2f};{20 / abs(z):.3f};{cmath.phase(z) * 57.3:.1f};21.5" for rpm, z in RESPONSE]
    files = {
        "table": "\n".join(["Speed (Hz);DE Amp (mil);DE Phase;Oil temp", *rows]).encode(),
        "unknown": "\n".join(rows).encode(),
        "recording": saved(io.BytesIO(), run_up(5)).getvalue(),
    }
    with hosting(folder) as service:
        camera = visit(service)
        for name, content in files.items():
            camera.open("runs")
            camera.page.locator("input[type=file]").set_input_files({"name": name, "mimeType": "", "buffer": content})
            camera.sees("Undo corrections")
            camera.shoot(f"import-{name}")
        camera.page.goto("about:blank")
    return camera


def main():
    parts = {
        part.__name__: part
        for part in (live, runs, alarms, odd_rig, jobs, worksheets, slow_speed, mixed_rig, monitoring, setting_up)
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--views", default="", metavar="PATTERN", help="only the sheets whose names match")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        program = shutil.which("chromium-headless-shell") or shutil.which("chromium")
        page = new_page(playwright.chromium.launch(executable_path=program, args=["--disable-gpu"]))
        devtools = page.context.new_cdp_session(page)

        def visit(service, path=""):
            camera = Photographer(page, service.url)
            camera.folder, camera.devtools, camera.wanted = args.folder, devtools, args.views
            camera.open(path)
            return camera

        for name in args.only:
            camera = parts[name](Path(scratch) / name, visit)
            camera.close()
            print(f"{name}:", *(camera.problems or ["nothing wrong"]), sep="\n  ", flush=True)


if __name__ == "__main__":
    main()
