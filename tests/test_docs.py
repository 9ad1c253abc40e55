"""Every example of the manual and the README works, and every link, command and route that they name exists.

The fenced blocks of a page are taken in order, in an empty folder that holds `tests/data` and `configs`:

    sh       is run. `rotorscope serve` never ends, so only its config and devices are built.
    python   is run. The blocks of a page share their variables.
    toml     replaces those tables of the simulated rig's config, which must then be valid.
    json     needs the mark `file` or `request`.
    text     is what the block before it prints. `...` stands for lines that are left out.

A comment on the line above a block changes this:

    <!-- file: case.json -->            The block is saved under this name.
    <!-- request: POST /what-if -->     The service must accept the block as this request's body.
    <!-- config: ni-modbus -->          The tables go into this sample config.
    <!-- not run: needs hardware -->    With a reason. Its `rotorscope` commands are still parsed.

An example may use `rig.toml`, `run-up.tdms`, `run-up.csv`, a filled data folder and the service at 127.0.0.1:8000. All
of them come from the simulated rig.
"""

import io
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import ExitStack, chdir, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import httpx2
import pytest

from daq.files import RecordingWriter
from daq.source import Block
from hil_sim import SimulatedRig, record_ramp
from service.backends import build_devices
from service.cli import main
from service.cli.arguments import COMMANDS, parser_for
from service.config.load import load_config, parse_config, read_toml, sample_path
from service.errors import InputError
from tests.service.bench import eventually, serving

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

SERVICE_URL = "http://127.0.0.1:8000"
FENCE = re.compile(r"^(?: *<!-- ([a-z ]+): ([^\n]+) -->\n)?( *)```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


@dataclass
class Example:
    mark: str
    argument: str
    language: str
    code: str


def examples_in(text):
    found = FENCE.findall(text)
    assert 2 * len(found) == text.count("```"), "a fence is malformed"
    return [
        Example(mark, argument, language, re.sub(f"(?m)^{indent}", "", code))
        for mark, argument, indent, language, code in found
    ]


def prose_of(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def commands_in(script):
    """The words of each command of a simple script."""
    lines = re.split(r"\n|&&", script.replace("\\\n", " "))
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def is_ours(words):
    return Path(words[0]).name == "rotorscope"


def parse(words):
    return parser_for(words[1]).parse_args(words[1:])


def same_line(shown, printed):
    """Numbers may differ by 2 %, or by one in the last digit shown, as they do between computers."""
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", printed).split():
        return False
    return all(
        float(got) == pytest.approx(float(expected), rel=0.02, abs=1.01 * 10 ** -len(expected.partition(".")[2]))
        for expected, got in zip(NUMBER.findall(shown), NUMBER.findall(printed), strict=True)
    )


class Reader:
    """Does what a page says, in the current folder."""

    def __init__(self, request):
        self._fixture = request.getfixturevalue
        self._variables = {"__name__": "__main__"}
        self._printed = ""
        self._service = None

    def follow(self, example):
        if example.mark == "not run":
            for words in filter(is_ours, commands_in(example.code) if example.language == "sh" else []):
                parse(words)
            if example.language == "python":
                compile(example.code, "example", "exec")
        elif example.mark == "file":
            Path(example.argument).write_text(example.code, encoding="utf-8")
        elif example.mark == "request":
            self._send(example.argument, example.code)
        elif example.language == "toml" and example.mark in ("", "config"):
            path = sample_path(f"{example.argument or 'simulated'}.toml")
            build_devices(parse_config(read_toml(path) | tomllib.loads(example.code), path))
        else:
            actions = {"sh": self._shell, "python": self._python, "text": self._compare}
            assert example.language in actions, f"this block needs a language or a mark:\n{example.code}"
            assert not example.mark, f"unknown mark: {example.mark}"
            actions[example.language](example.code)

    def _with_samples(self, code):
        if "rig.toml" in code and "rotorscope init" not in code and not Path("rig.toml").exists():
            shutil.copyfile(sample_path(), "rig.toml")
        for name in ("run-up.tdms", "run-up.csv"):
            if name in code and not Path(name).exists():
                shutil.copyfile(self._fixture("samples") / name, name)
        if re.search("rotorscope (export|backup|prune)", code) and not Path("rotorscope-data").exists():
            shutil.unpack_archive("tests/data/first-version/data-folder.zip", "rotorscope-data")
        return code.replace(SERVICE_URL, self._service_url()) if SERVICE_URL in code else code

    def _service_url(self):
        if self._service is None:
            self._service = self._fixture("idle_service")
        return self._service

    def _shell(self, code):
        code = self._with_samples(code)
        if all(re.match(r"(\S*rotorscope |#| |$)", line) for line in code.splitlines()):
            self._printed = "".join(self._command(words) for words in commands_in(code))
        else:
            self._printed = subprocess.check_output(["bash", "-ec", code], encoding="utf-8", timeout=300)

    def _command(self, words):
        args = parse(words)
        if args.command == "serve":
            build_devices(load_config(args.config), speedup=args.speedup)
            return ""
        result = self._fixture("rotorscope")(*words[1:], *(["--speedup", "max"] if "speedup" in args else []))
        assert result.status == 0, f"{shlex.join(words)}\n{result.out}{result.err}"
        return result.out

    def _python(self, code):
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(self._with_samples(code), "example", "exec"), self._variables)
        self._printed = printed.getvalue()

    def _compare(self, text):
        printed = iter(self._printed.splitlines())
        for shown in text.splitlines():
            if shown.strip() not in ("", "..."):
                assert any(same_line(shown, line) for line in printed), f"{shown!r} is not in:\n{self._printed}"

    def _send(self, route, body):
        """A body is validated before any record is looked up, so a record that does not exist will do."""
        method, path = route.split()
        url = f"{self._service_url()}/api/v1"
        assert route_exists(self._fixture("routes"), method, path), route
        headers = {"Content-Type": "application/json"}
        answer = httpx2.request(
            method, url + re.sub(r"\{\w+\}", "9999", path), content=body, headers=headers, timeout=60
        )
        assert answer.is_success or answer.status_code == 404, answer.text
        httpx2.post(f"{url}/rig/stop", timeout=60)


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """A run-up of the simulated rig, as a recording and as a table."""
    folder = tmp_path_factory.mktemp("samples")
    rig = SimulatedRig()
    run = record_ramp(rig, from_rpm=200, to_rpm=3000, rate_rpm_s=150)
    with RecordingWriter(folder / "run-up.tdms", rig.source.open()) as writer:
        writer.write(Block(first_sample=0, samples=run.volts))
    words = ["track", folder / "run-up.tdms", "--config", sample_path(), "--csv", folder / "run-up.csv"]
    with redirect_stdout(io.StringIO()):
        assert main([str(word) for word in words]) == 0
    return folder


@pytest.fixture(scope="module")
def service_url(tmp_path_factory):
    with ExitStack() as stack:
        with chdir(ROOT):  # The service outlives the folder of the page that first needs it.
            served = stack.enter_context(serving(tmp_path_factory.mktemp("service"), "--speedup", "max"))
        yield served.url


@pytest.fixture
def idle_service(service_url):
    """The shared service, with the rotor at rest and without the weights of another page."""
    api = f"{service_url}/api/v1"
    eventually(lambda: httpx2.put(f"{api}/rig/weights", json={"weights": []}, timeout=60).is_success)
    return service_url


@pytest.fixture(scope="module")
def routes(service_url):
    paths = httpx2.get(f"{service_url}/openapi.json", timeout=60, trust_env=False).json()["paths"]
    return {(method.upper(), without_ids(path)) for path, methods in paths.items() for method in methods}


def without_ids(path):
    return re.sub(r"\{\w+\}|(?<=/)\d+", "{}", path.removeprefix("/api/v1").partition("?")[0])


def route_exists(routes, method, path):
    return (method, without_ids(path)) in routes


@each_page
def test_the_examples_work(page, request, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests" / "data", tmp_path / "tests" / "data")
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    reader = Reader(request)
    for example in examples_in(page.read_text(encoding="utf-8")):
        reader.follow(example)
    assert not re.findall(r"(?m)^ {4,}(?:rotorscope|python|curl|import) .*", prose_of(page)), "put it in a fence"


@pytest.mark.parametrize(
    "block",
    [
        "```sh\nrotorscope identify no-such-file.csv\n```",
        "<!-- not run: needs hardware -->\n```sh\nrotorscope check --no-such-flag\n```",
        "```toml\n[speed]\nno_such_key = 1\n```",
        "```python\nprint('1.50 g')\n```\n```text\n1.60 g\n```",
        "```json\n{}\n```",
    ],
)
def test_a_wrong_example_is_noticed(block, request):
    reader = Reader(request)
    *right, wrong = examples_in(block)
    for example in right:
        reader.follow(example)
    with pytest.raises((AssertionError, SystemExit, InputError)):
        reader.follow(wrong)


def test_the_figures_show_what_the_product_measures():
    figures = runpy.run_path(str(ROOT / "docs" / "figures.py"))
    _, signals = figures["angles"]().axes
    assert "Phase lag = φ + β = 105°" in [text.get_text() for text in signals.texts]
    truth, _, fitted = figures["sweep"]().axes[0].lines
    assert fitted.get_ydata() == pytest.approx(truth.get_ydata(), rel=0.02)


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    return re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose_of(page))


@each_page
def test_every_link_leads_to_a_file_and_heading(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page_and_every_image_is_shown():
    linked = {page: {(page.parent / path).resolve() for path, _ in links(page)} for page in PAGES}
    assert set(PAGES[1:]) - linked[PAGES[0]] == set()
    assert set((ROOT / "docs" / "images").iterdir()) - set().union(*linked.values()) == set()


def test_routes_that_are_named_in_the_text_exist(routes):
    for page in PAGES:
        for method, path in re.findall(r"`(GET|POST|PUT|PATCH|DELETE)\s+(/[^`\s]*)", prose_of(page)):
            assert route_exists(routes, method, path), f"{page.name}: {method} {path}"


@each_page
def test_commands_and_files_that_are_named_in_the_text_exist(page, rotorscope):
    for span in re.findall(r"`([^`]+)`", prose_of(page)):
        if command := re.match(r"rotorscope ([a-z][a-z-]*)", span):
            assert command[1] in COMMANDS, span
            usage = rotorscope(command[1], "--help").out
            assert set(re.findall(r"--[\w-]+", span)) <= set(re.findall(r"--[\w-]+", usage)), span
        for path in re.findall(
            r"(?<![\w/.])(?:analysis|benchmarks|configs|daq|docs|hil_sim|service|tests)/[\w/.-]+", span
        ):
            assert (ROOT / path).exists(), span
        for module in re.findall(r"-m (benchmarks\.\w+)", span):
            assert (ROOT / f"{module.replace('.', '/')}.py").exists(), span
