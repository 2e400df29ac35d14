"""How soon the dashboard answers, on the demo cohort in a real browser."""

import shutil
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from statistics import median
from time import perf_counter, sleep

from playwright.sync_api import sync_playwright

from tests.browser.visitor import Visitor

from .report import say, table

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
_PAGES_WITH_SLIDER = ("Costs and budget", "Paths", "Trade-offs", "Compare")
# The page keeps the time itself, so that the test driver's own delay is not counted.
_STOPWATCH = """() => {
  window.watch = {end: 0};
  addEventListener("keydown", event => { watch.start = event.timeStamp; }, true);
  new MutationObserver(() => requestAnimationFrame(() => { watch.end = performance.now(); }))
    .observe(document.body, {subtree: true, childList: true, characterData: true,
                             attributes: true});
}"""
_SETTLED = "performance.now() - watch.end > 700"


def run(smoke: bool) -> str:
    program = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if program is None:
        return "Not measured: no Chromium is on the PATH."
    repeats, times = 1 if smoke else 7, {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        start = perf_counter()
        with _dashboard() as url:
            visitor = Visitor(context, url).open()
            visitor.chart()
            times["From the command to the first page, drawn"] = [perf_counter() - start]
            visitor.page.evaluate(_STOPWATCH)
            for number, title in enumerate(_PAGES_WITH_SLIDER):
                say(title)
                if number:
                    visitor.go_to(title)
                # Always upwards, so that no budget's answer is remembered from before.
                slide = partial(visitor.slide, "budget", "ArrowRight")
                times[f"Budget slider: {title}"] = [_timed(visitor, slide) for _ in range(repeats)]
            times["A patient step"] = _patient_steps(visitor, repeats)
    rows = [
        [label, str(len(own)), f"{median(own):.2f}", f"{max(own):.2f}"]
        for label, own in times.items()
    ]
    return (
        "Seconds from a key press to the frame after the page's last change. Browser and server "
        "share the machine.\n\n" + table(["Action", "Times", "Median", "Slowest"], rows)
    )


def _timed(visitor: Visitor, action: Callable[[], object]) -> float:
    visitor.page.wait_for_function(_SETTLED, polling=200)
    action()
    visitor.page.wait_for_function(_SETTLED, polling=200)
    return float(visitor.page.evaluate("watch.end - watch.start")) / 1000


def _patient_steps(visitor: Visitor, repeats: int) -> list[float]:
    visitor.go_to("Patient")
    times = []
    for score in range(15, 15 + repeats):
        box = visitor.main.get_by_role("textbox", name="PCPT")
        box.fill(str(score))
        times.append(_timed(visitor, partial(visitor.do, partial(box.press, "Enter"))))
        visitor.click("Start over")
    return times


@contextmanager
def _dashboard() -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    command = ["costq", "dashboard", "--port", str(address[1]), "--no-browser"]
    with subprocess.Popen([sys.executable, "-m", *command], stdout=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with suppress(OSError), socket.create_connection(address, timeout=1):
                    break
                sleep(0.02)
            yield "http://{}:{}".format(*address)
        finally:
            server.kill()
