"""Install from a wheel, from a git URL and as editable, and use each away from the checkout as a newcomer would."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

CHECKOUT = Path(__file__).resolve().parents[1]


THREE_LINES = """
import rotorscope
run = rotorscope.load("run-up.csv")
found = run.identify()
run.plot_bode().savefig("bode.png")
assert abs(found.modes[0].rpm - 681.4) < 1, found
"""
A_LABS_TEST = """
def test_a_run(rotorscope_rig):
    assert rotorscope_rig.take_run("hold", rpm=1000, duration_s=2).status == "completed"
"""


def install(requirement, folder):
    venv.create(folder / "venv", with_pip=True)
    subprocess.run([folder / "venv/bin/pip", "install", *requirement, "pytest"], check=True, cwd=folder)
    return folder / "venv/bin/rotorscope"


def check_python(scripts, folder):
    def run(*command, check=True):
        return subprocess.run(command, check=check, cwd=folder, stderr=None if check else subprocess.PIPE, text=True)

    shutil.copy(CHECKOUT / "tests/data/balda-rundown.csv", folder / "run-up.csv")
    run(scripts / "python", "-c", THREE_LINES)
    assert (folder / "bode.png").read_bytes().startswith(b"\x89PNG")
    (folder / "test_lab.py").write_text(A_LABS_TEST)
    run(scripts / "pytest", "-q", "test_lab.py")
    assert "rotorscope[ni-grpc]" in run(scripts / "python", "-c", "import hil_sim.wire.ni", check=False).stderr
    (own := folder / "analysis.py").touch()
    assert "analysis.py hides" in run(scripts / "python", "-c", "import rotorscope", check=False).stderr
    own.unlink()
    print("Python loaded, identified and drew a measured run, and pytest found the simulated rig.")


def check_demo(rotorscope, folder):
    output = subprocess.run([rotorscope, "demo", "--json"], check=True, cwd=folder, stdout=subprocess.PIPE).stdout
    demo = json.loads(output)
    assert demo["peak_after_pp"] <= 0.1 * demo["peak_before_pp"], demo
    assert Path(demo["report"]).is_file()
    print(f"The demo cut {demo['peak_before_pp']:.1f} to {demo['peak_after_pp']:.1f} {demo['unit']} pp.")


def check_serve(rotorscope, folder):
    command = [rotorscope, "serve", "--data-dir", "rotorscope-demo", "--port", "0"]
    opener = build_opener(ProxyHandler({}))
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as server:
        try:
            url = next(found[1] for line in server.stderr if (found := re.search(r"(http://[^\s/]+)/", line)))

            def get(path):
                with opener.open(f"{url}/{path.lstrip('/')}", timeout=60) as response:
                    return response.read()

            get("healthz")
            assert json.loads(get("api/v1/runs"))["total"] >= 4
            for page in ("", "docs"):
                assets = re.findall(r'<(?:script|link)[^>]* (?:src|href)="(?!data:)([^"]+)"', get(page).decode())
                assert assets
                assert all(get(asset) for asset in assets)
            assert b'src="images/console.png"' in get("manual/docs/console.md")
            assert get("manual/docs/images/console.png").startswith(b"\x89PNG")
        finally:
            server.terminate()
    assert server.returncode == 0
    print("The service served the demo's runs, the console, the manual and the API docs.")


def main():
    with tempfile.TemporaryDirectory() as scratch:
        dist = Path(scratch, "dist")
        subprocess.run([sys.executable, "-m", "build", "--outdir", dist, CHECKOUT], check=True)
        ways = {"wheel": [next(dist.glob("*.whl"))], "git": [f"git+{CHECKOUT.as_uri()}"], "editable": ["-e", CHECKOUT]}
        for name, requirement in ways.items():
            folder = Path(scratch, name)
            folder.mkdir()
            rotorscope = install(requirement, folder)
            check_python(rotorscope.parent, folder)
            if name == "editable":  # The tests have covered the commands of the checkout.
                continue
            check_demo(rotorscope, folder)
            check_serve(rotorscope, folder)
            subprocess.run([rotorscope, "init"], check=True, cwd=folder)


if __name__ == "__main__":
    main()
