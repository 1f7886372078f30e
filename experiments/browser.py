"""Driving the viewer in Chromium, for tests, benchmarks and the README's picture."""

import json
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, ConsoleMessage, Page, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_SETTLED = "() => document.body.dataset.busy === 'false' && document.getElementById('map').dataset.complete === 'true'"


@contextmanager
def served(*arguments: str | Path) -> Iterator[tuple[str, subprocess.Popen]]:
    """The page's address, and the server's process, which is killed at the end."""
    command = [sys.executable, "-m", "hsigraph", "view", *arguments, "port=0", "browser=false"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield next(line.strip() for line in server.stdout if line.startswith("http://")), server
        finally:
            server.kill()


class Screen:
    """``problems`` gathers console errors, and requests to anywhere but the page's own server."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.problems = []
        self.urls = []
        page.on("console", self._note_message)
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("request", lambda request: self._note_request(request.url))
        page.set_default_timeout(120_000)

    def _note_message(self, message: ConsoleMessage) -> None:
        """A page goes on asking for news after its server has been stopped."""
        has_no_server = message.location["url"].endswith("api/revision") and "net::ERR_" in message.text
        if message.type == "error" and not has_no_server:
            self.problems.append(message.text)

    def _note_request(self, url: str) -> None:
        if self.urls and not url.startswith(tuple(self.urls)):
            self.problems.append(url)

    def open(self, url: str) -> None:
        self.urls.append(url)
        self.page.goto(url)
        self.settle()

    def settle(self) -> None:
        self.page.wait_for_function(_SETTLED)

    def press(self, *keys: str) -> None:
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def on_screen(self, row: float, col: float) -> tuple[float, float]:
        x, y, zoom = json.loads(self.page.get_attribute("#map", "data-view"))
        box = self.page.locator("#map").bounding_box()
        return box["x"] + x + (col + 0.5) * zoom, box["y"] + y + (row + 0.5) * zoom

    def click(self, row: int, col: int) -> None:
        self.page.mouse.click(*self.on_screen(row, col))
        self.settle()

    def drag(self, *pixels: tuple[float, float]) -> None:
        self.page.mouse.move(*self.on_screen(*pixels[0]))
        self.page.mouse.down()
        for pixel in pixels[1:]:
            self.page.mouse.move(*self.on_screen(*pixel))
        self.page.mouse.up()
        self.settle()

    def use(self, selector: str) -> None:
        self.page.click(selector)
        self.settle()

    def new_class(self, name: str) -> None:
        self.press("n")
        self.page.keyboard.type(name)
        self.press("Enter")

    def names(self) -> list[str]:
        return self.page.eval_on_selector_all("#legend .name", "inputs => inputs.map(input => input.value)")

    def marked_pixel(self) -> tuple[int, int]:
        row, col = re.findall(r"\d+", self.page.inner_text("#where"))[:2]
        return int(row), int(col)

    def export(self) -> Path:
        self.use("#export")
        return Path(self.page.inner_text("#message").removeprefix("Exported to "))


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        # No name resolves, so the browser's own services reach nothing either.
        options = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--force-color-profile=srgb"]
        with playwright.chromium.launch(executable_path=CHROMIUM, args=options) as browser:
            yield browser


@contextmanager
def tab(browser: Browser, width: int = 1366, height: int = 768) -> Iterator[Screen]:
    """It ends with an error if the page had any."""
    with browser.new_page(viewport={"width": width, "height": height}) as page:
        user = Screen(page)
        try:
            yield user
        finally:
            if user.problems:
                raise RuntimeError(f"The page had errors: {user.problems}")


@contextmanager
def screen(width: int = 1366, height: int = 768) -> Iterator[Screen]:
    with chromium() as browser, tab(browser, width, height) as user:
        yield user
