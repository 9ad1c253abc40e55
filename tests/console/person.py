"""Someone at the console, who notes everything that the browser complains of."""

import re
from contextlib import contextmanager

import httpx2

PATIENCE_MS = 90_000
_BUSY = ".loading, [aria-busy=true], rs-plot:not([data-drawn])"
_DROP = """(files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, bytes] of files) dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  document.querySelector(".drop").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def expect(locator):
    from playwright import sync_api  # Here, so that the tests are collected, and skip, without it.

    sync_api.expect.set_options(timeout=PATIENCE_MS)
    return sync_api.expect(locator)


def new_page(browser, width=1366, height=768, scale=1):
    viewport = {"width": width, "height": height}
    context = browser.new_context(viewport=viewport, device_scale_factor=scale, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE_MS)
    return context.new_page()


class Operator:
    """Borrows a page, because a new window costs Chromium seconds, and leaves it with nothing remembered."""

    def __init__(self, page, url):
        self.page, self.context, self.url = page, page.context, url
        self.api = httpx2.Client(base_url=f"{url}/api/v1", timeout=PATIENCE_MS / 1000, trust_env=False)
        self.problems = []
        self._listeners = {
            "console": lambda message: message.type == "error" and self.problems.append(message.text),
            "weberror": lambda failure: self.problems.append(str(failure.error)),
            "dialog": lambda dialog: (self.problems.append(f"dialog: {dialog.message}"), dialog.dismiss()),
            "request": lambda request: self._check_host(request.url),
        }
        for event, listener in self._listeners.items():
            self.context.on(event, listener)

    def _check_host(self, url):
        if not url.startswith((f"{self.url}/", "data:", "blob:")):
            self.problems.append(f"asked another host for {url}")

    def close(self):
        self.page.evaluate("location.protocol === 'http:' && localStorage.clear()")
        for event, listener in self._listeners.items():
            self.context.remove_listener(event, listener)
        self.page.goto("about:blank")
        self.context.clear_cookies()
        self.api.close()

    @contextmanager
    def expecting(self, pattern):
        """Chromium itself logs each refused or broken request. Those that match are no fault of the page's."""
        before = len(self.problems)
        yield
        self.page.evaluate("0")
        self.problems[before:] = [each for each in self.problems[before:] if not re.search(pattern, each)]

    def open(self, path):
        self.page.goto(f"{self.url}/#/{path}")
        self.settle()

    def settle(self):
        self.page.evaluate("new Promise(requestAnimationFrame)")
        expect(self.page.locator("#view > :not(noscript)").first).to_be_attached()
        expect(self.page.locator(_BUSY)).to_have_count(0)

    def follow(self, name):
        self.page.locator("#view, #header").get_by_role("link", name=name, exact=True).last.click()
        self.settle()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=isinstance(name, str))

    def click(self, name):
        self.button(name).click()

    def type(self, **fields):
        for name, value in fields.items():
            self.page.locator(f"[name={name}]").fill(str(value))

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def hole(self, plane, number):
        return self.button(re.compile(f"^Hole {number} of {plane},")).locator("circle")

    def drop(self, name, content):
        self.drop_all({name: content})

    def drop_all(self, files):
        self.page.evaluate(_DROP, [[name, list(content)] for name, content in files.items()])

    def traces(self, label):
        """What a plot was given to draw."""
        self.settle()
        return self.page.get_by_role("figure", name=label, exact=True).evaluate("plot => plot.figure.traces")

    def take_run(self, profile, **more):
        run = self.api.post("/runs", json={"profile": profile, **more}).raise_for_status().json()
        while run["status"] == "running":
            self.page.wait_for_timeout(100)
            run = self.api.get(f"/runs/{run['id']}").json()
        return run

    def do_job(self, at_each_step=lambda title: None):
        """Do what the page says, by clicking, until it shows the result. Returns the steps' titles."""
        titles = []
        heading = self.page.locator(".step h2").first
        while (title := heading.inner_text()) != "Result":
            titles.append(title)
            assert len(titles) < 20, titles
            at_each_step(title)
            if title.startswith("Mount"):
                marked = self.page.locator(".step").first.locator("circle.wanted, circle.unwanted")
                while marked.count():
                    marked.first.click()
                self.click("Weights are mounted")
            else:
                self.click(f"Start {title.lower()}")
            expect(heading).not_to_have_text(title)
            expect(heading).to_be_visible()
        at_each_step(title)
        return titles
