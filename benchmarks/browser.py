"""How soon the dashboard answers in a real browser, beside a bare Streamlit page."""

import re
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter, sleep

from playwright.sync_api import Browser, Page, sync_playwright

from .report import say, table

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
_DASHBOARD = ["costq", "dashboard", "--host", "127.0.0.1", "--no-browser", "--port"]
_BARE = [
    *("streamlit", "run", str(Path(__file__).with_name("bare_page.py"))),
    *("--server.address=127.0.0.1", "--server.headless=true", "--browser.gatherUsageStats=false"),
    "--server.port",
]
# By route: its title, and the most that a step should take, in steps of the bare page.
_AIMS = {
    "": ("Costs and budget", 0.5),
    "paths": ("Paths", 1.0),
    "tradeoffs": ("Trade-offs", 1.0),
    "compare": ("Compare", 2.5),
}
_START_AIM = 1.5
# The page keeps the time itself, so that the test driver's own delay is not counted.
# Only words that show count: the slider for phones is hidden, and follows a step late.
_STOPWATCH = """() => {
  const main = document.querySelector("[data-testid=stMain]");
  let last = main.innerText;
  window.watch = {start: 0, end: performance.now()};
  addEventListener("keydown", event => { watch.start = event.timeStamp; }, true);
  new MutationObserver(() => requestAnimationFrame(() => {
    if (main.innerText !== last) [last, watch.end] = [main.innerText, performance.now()];
  })).observe(main, {subtree: true, childList: true, characterData: true});
}"""
_SETTLED = "performance.now() - Math.max(watch.start, watch.end) > 1500"


def run(smoke: bool) -> str:
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        return "Not measured: no Chromium is on the PATH."
    repeats, rows = 1 if smoke else 7, []

    def record(action: str, seconds: float, bare: float, aim: float | None = None) -> None:
        say(action)
        ratio = f"{seconds / bare:.2f}"
        rows.append([action, f"{seconds:.2f}", f"{bare:.2f}", ratio, f"{aim:g}" if aim else ""])

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        with _opened(browser, _BARE, ".js-plotly-plot .bars") as (page, bare_start):
            bare_step = _budget_step(page, repeats)
        with _opened(browser, _DASHBOARD, ".cq-cards") as (page, start):
            record("From the command to the first result", start, bare_start, _START_AIM)
            home = page.url.partition("/?")[0].rstrip("/")
            for route, (title, aim) in _AIMS.items():
                page.goto(f"{home}/{route}")
                page.locator(".cq-fold").first.wait_for()
                record(f"A budget step: {title}", _budget_step(page, repeats), bare_step, aim)
            page.goto(f"{home}/patient")
            record("A patient step", _patient_step(page, repeats), bare_step)
    return (
        "A step is timed from a key press to the last change in the page's words; the median of "
        f"{repeats}.\n\n" + table(["Action", "Seconds", "Bare page", "Ratio", "Aim"], rows)
    )


def _budget_step(page: Page, repeats: int) -> float:
    slider = page.get_by_role("slider", name=re.compile("^Budget")).locator("visible=true")
    page.evaluate(_STOPWATCH)
    return median(_timed(page, partial(slider.press, "ArrowRight")) for _ in range(repeats))


def _patient_step(page: Page, repeats: int) -> float:
    box, times = page.get_by_role("textbox", name="PCPT"), []
    box.wait_for()
    page.evaluate(_STOPWATCH)
    for score in range(15, 15 + repeats):
        box.fill(str(score))
        times.append(_timed(page, partial(box.press, "Enter")))
        page.get_by_role("button", name="Start over").click()
    return median(times)


def _timed(page: Page, press: Callable[[], object]) -> float:
    page.wait_for_function(_SETTLED, polling=200)
    press()
    page.wait_for_function(f"watch.end > watch.start && {_SETTLED}", polling=200)
    return float(page.evaluate("watch.end - watch.start")) / 1000


@contextmanager
def _opened(browser: Browser, command: list[str], result: str) -> Iterator[tuple[Page, float]]:
    """A new server's first page in a new profile, and the seconds until `result` showed there."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(120_000)
    start, arguments = perf_counter(), [sys.executable, "-m", *command, str(address[1])]
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with suppress(OSError), socket.create_connection(address, timeout=1):
                    break
                sleep(0.02)
            page.goto("http://{}:{}".format(*address))
            page.locator(result).first.wait_for()
            yield page, perf_counter() - start
        finally:
            page.close()
            server.kill()
