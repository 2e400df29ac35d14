"""Ten visitors upload their own records and learn from them at once, each in a browser."""

import shutil
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from statistics import median
from time import perf_counter, sleep

import pandas as pd
from playwright.sync_api import Browser, Page, sync_playwright

from costq.simulation.scenarios import PROSTATE

from .browser import BROWSERS
from .report import linux_figure, peak_memory, say, table

VISITORS, PATIENTS = 10, 3000


def run(smoke: bool) -> str:
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        return "Not measured: no Chromium is on the PATH."
    visitors, patients = (2, 200) if smoke else (VISITORS, PATIENTS)
    records = [PROSTATE.records(patients, seed) for seed in range(visitors)]
    with sync_playwright() as playwright, _server() as (url, process):
        browser = playwright.chromium.launch(executable_path=program)
        pages = [_arrive(browser, url) for _ in records]
        rows = [["Memory, with everyone on the demo (MB)", _memory(process)]]
        for page, own in zip(pages, records, strict=True):
            _upload(page, own)
        seconds, queued = _learn_together(pages)
        rows += [
            ["Visitors who were told their place in the queue", str(queued)],
            ["Seconds to a policy: first", f"{min(seconds):.0f}"],
            ["Seconds to a policy: median", f"{median(seconds):.0f}"],
            ["Seconds to a policy: last", f"{max(seconds):.0f}"],
            ["Visitors who downloaded their own records after a reload", _right(pages, records)],
            ["Memory, with everyone's policy (MB)", _memory(process)],
            ["Memory at its peak (MB)", peak_memory(process)],
        ]
        for page in pages:
            page.get_by_role("button", name="Forget my work").click()
            page.get_by_text("are forgotten").first.wait_for()
        sleep(6)
        rows.append(["Memory, once all have pressed “Forget my work” (MB)", _memory(process)])
    return (
        f"{visitors} visitors, each with {patients:,} synthetic patients of their own and two "
        "tests, under the default limits. The browsers share the machine. Memory is the "
        "server's, on Linux.\n\n" + table(["Measure", "Figure"], rows)
    )


@contextmanager
def _server() -> Iterator[tuple[str, int]]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    command = [
        sys.executable,
        "-m",
        "costq",
        "dashboard",
        "--no-browser",
        "--port",
        str(address[1]),
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with suppress(OSError), socket.create_connection(address, timeout=1):
                    break
                sleep(0.1)
            yield "http://{}:{}".format(*address), server.pid
        finally:
            server.kill()


def _memory(process: int) -> str:
    resident = linux_figure(f"{process}/status", "VmRSS")
    return f"{int(resident.split()[0]) * 1024 / 1e6:,.0f}" if resident else ""


def _arrive(browser: Browser, url: str) -> Page:
    say("A visitor arrives")
    page = browser.new_context(reduced_motion="reduce").new_page()
    page.set_default_timeout(300_000)
    page.goto(f"{url}/cohort")
    page.get_by_text("Upload your own", exact=True).click()
    page.get_by_text("1. Choose the file").wait_for()
    return page


def _upload(page: Page, records: pd.DataFrame) -> None:
    for key, name, text, sign in (
        ("cohort_file", "men.csv", records.to_csv(index=False), "2. Say what the columns mean"),
        ("cohort_spec", "men.toml", PROSTATE.spec.to_toml(), "Clear the guesses"),
    ):
        file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
        page.locator(f".st-key-{key} input[type=file]").set_input_files(file)
        page.get_by_text(sign).wait_for(state="visible" if key == "cohort_file" else "detached")


def _learn_together(pages: list[Page]) -> tuple[list[float], int]:
    say("Everyone learns a policy")
    start, seconds, queued = perf_counter(), {}, set()
    for page in pages:
        page.get_by_role("button", name="Learn the policy").dispatch_event("click")
    while len(seconds) < len(pages):
        for page in (page for page in pages if page not in seconds):
            text = page.get_by_test_id("stMain").inner_text()
            queued |= {page} if " in line" in text else set()
            if "The policy is learned" in text:
                seconds[page] = perf_counter() - start
        if perf_counter() - start > 1800:
            raise RuntimeError("Some visitors never got a policy.")
        sleep(0.5)
    return list(seconds.values()), len(queued)


def _right(pages: list[Page], records: list[pd.DataFrame]) -> str:
    right, column = 0, PROSTATE.spec.baseline[0]
    for page, own in zip(pages, records, strict=True):
        page.reload()
        page.get_by_role("tab", name="How the file was read").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="Download this table").click()
        served = pd.read_csv(BytesIO(Path(download.value.path()).read_bytes()))
        right += bool(((served[column] - own[column]).abs() < 1e-9).all())
    return f"{right} of {len(pages)}"
