"""The manual inside the console."""

import re
from pathlib import Path
from urllib.parse import urldefrag, urljoin

import httpx2

from service.console import manual

ROOT = Path(__file__).parents[2]
_ROUTES = """async () => {
  const [{ routes }, { TABS }] = [await import("./static/routes.js"), await import("./static/views/run/run.js")];
  return [routes.map(([pattern]) => pattern.source), TABS.map(([path]) => path)];
}"""
_PARTS = """async (paths) => {
  const { PARTS } = await import("./static/shell/manual.js");
  return paths.map((path) => PARTS.find(([pattern]) => pattern.test(path))?.[1] ?? null);
}"""


def examples_of(source):
    """A path for each choice in a route's pattern. Those that end in a free word, such as a tab, are left out."""
    source = re.sub(r"\\d\+|\[\\d,]\+", "1", source.replace("\\/", "/").strip("^$"))
    if not (group := re.search(r"\((?:\?:)?([^()]*)\)(\??)", source)):
        return [source] if re.fullmatch(r"[\w/-]*", source) else []
    choices = [*group[1].split("|"), *[""] * len(group[2])]
    return [path for each in choices for path in examples_of(source[: group.start()] + each + source[group.end() :])]


def ids_in(html):
    return set(re.findall(r' id="([^"]+)"', html))


def test_every_view_and_tab_links_to_a_page_and_an_anchor_that_exist(service, visit):
    operator = visit(service, "log")
    sources, tabs = operator.page.evaluate(_ROUTES)
    assert all(map(examples_of, sources)), sources
    paths = [*(path for source in sources for path in examples_of(source)), *(f"runs/1/{tab}" for tab in tabs)]

    for path, part in zip(paths, operator.page.evaluate(_PARTS, paths), strict=True):
        assert part, f"Add #/{path} to shell/manual.js"
        name, anchor = urldefrag(part)
        assert not anchor or anchor in ids_in(manual.page(f"docs/{name}")), part
        assert f"docs/{name}" in manual.files()

    link = operator.page.get_by_role("link", name="Help")
    assert link.get_attribute("href") == "manual/docs/console.md#log"
    operator.follow("Rig")
    assert link.get_attribute("href") == "manual/docs/console.md#rig"


def test_every_page_is_served_with_working_links_and_pictures(service):
    with httpx2.Client(base_url=service.url, follow_redirects=True, trust_env=False, timeout=90) as client:
        waiting, answers = {f"{service.url}/manual"}, {}
        while waiting:
            address, anchor = urldefrag(waiting.pop())
            if address not in answers:
                answer = answers[address] = client.get(address).raise_for_status()
                if answer.url.path.endswith(".md"):
                    links = re.findall(r'<\w+ [^>]*?(?:href|src)="(?!https?:)([^"]+)"', answer.text)
                    waiting |= {urljoin(str(answer.url), link) for link in links}
                    assert "<!--" not in answer.text
            assert not anchor or anchor in ids_in(answers[address].text), (address, anchor)
        refused = [client.get(f"/manual/{name}").status_code for name in ("pyproject.toml", "docs/figures.py")]
        introduction = client.get("/openapi.json").json()["info"]["description"]

    pages = [*ROOT.glob("docs/*.md"), *ROOT.glob("docs/images/*")]
    assert {f"{service.url}/manual/{path.relative_to(ROOT).as_posix()}" for path in pages} <= set(answers)
    assert answers[f"{service.url}/manual/docs/images/console.png"].headers["content-type"] == "image/png"
    assert refused == [404, 404]
    links = re.findall(r"\]\((manual/[^)#]+)", introduction)
    assert links
    assert {f"{service.url}/{link}" for link in links} <= set(answers)


def test_the_image_is_built_from_everything_that_the_manual_needs():
    kept = re.findall(r"^!(.+)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    packed = re.findall(r'^"(.+)" = "service/manual/\1"$', (ROOT / "pyproject.toml").read_text("utf-8"), re.MULTILINE)

    assert {name.partition("/")[0] for name in manual.files()} == set(packed) <= set(kept)
