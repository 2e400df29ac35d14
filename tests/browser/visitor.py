"""One person at the dashboard, in a real browser."""

import re
import time
from urllib.parse import urlsplit

from playwright.sync_api import expect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

PAGES = ("Cohort", "Costs and budget", "Paths", "Trade-offs", "Compare", "Patient", "Learn")
PATIENCE = 90_000  # milliseconds; a limit for a hung page, not a measure of speed

_DRAWN = """() => document.querySelector('[data-test-script-state="notRunning"]')
  && !document.querySelector('[data-stale="true"], [data-testid="stSkeleton"], .cq-live:empty')"""


class Visitor:
    def __init__(self, context, url):
        self.url, self.strays, self.faults = url, [], []
        self._finished_runs = 0
        context.on("request", lambda request: self._note(request.url))
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE)
        self.page.on("websocket", self._listen)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.main = self.page.get_by_test_id("stMain")

    def _note(self, url):
        parts = urlsplit(url)
        if parts.scheme not in ("data", "blob") and parts.netloc != urlsplit(self.url).netloc:
            self.strays.append(url)

    def _listen(self, socket):
        self._note(socket.url)
        socket.on("framereceived", self._count_run)

    def _count_run(self, frame):
        message = ForwardMsg.FromString(frame)
        if message.WhichOneof("type") == "script_finished":
            self._finished_runs += message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN

    def open(self, path=""):
        self.do(lambda: self.page.goto(f"{self.url}/{path}"))
        return self

    def do(self, action):
        """Acts, and waits until the server has answered and the page is drawn."""
        before, deadline = self._finished_runs, time.monotonic() + PATIENCE / 1000
        action()
        while self._finished_runs == before:
            assert time.monotonic() < deadline, "the page did not answer"
            self.page.wait_for_timeout(25)
        self.page.evaluate("new Promise(requestAnimationFrame)")
        self.page.wait_for_function(_DRAWN, polling=50)

    def go_to(self, title):
        self.do(self.page.get_by_test_id("stTopNavLink").filter(has_text=title).first.click)
        expect(self.main.get_by_role("heading", level=1)).to_have_text(title)
        expect(self.main.get_by_test_id("stAlertContentError")).to_have_count(0)
        expect(self.main.get_by_test_id("stException")).to_have_count(0)

    def widget(self, key):
        """A key may have grown a random ending."""
        if key in ("budget", "phone_budget", "exact"):
            return self.page.locator(f'[class*="st-key-{key}"]')
        return self.page.locator(f".st-key-{key}")

    def click(self, name):
        self.do(self.main.get_by_role("button", name=name).first.click)

    def pick(self, text):
        """A segment or a radio button."""
        self.do(self.main.get_by_text(text, exact=True).first.click)

    def type(self, key, value):
        box = self.widget(key).locator("input")
        box.fill(str(value))
        self.do(lambda: box.press("Enter"))

    def choose(self, key, *options):
        for option in options:
            self.widget(key).locator("input").click()
            self.widget(key).locator("input").fill(option)
            self.do(self.page.get_by_role("option", name=option).first.click)
            self.page.keyboard.press("Escape")
            self.main.get_by_role("heading", level=1).click()

    def unchoose(self, key, *options):
        for option in options:
            self.do(self.widget(key).get_by_role("button", name=f"Remove {option}").click)

    def slide(self, key, keystroke):
        self.do(lambda: self.widget(key).get_by_role("slider").press(keystroke))

    def upload(self, key, path):
        self.do(lambda: self.widget(key).locator("input[type=file]").set_input_files(path))

    def fit(self):
        self.click("Learn the policy")
        expect(self.main).to_contain_text("What these records can support")

    def download(self, label):
        with self.page.expect_download() as download:
            self.main.get_by_role("button", name=label).click()
        return download.value.path()

    def said(self, part):
        """The words of a part that follows the slider."""
        return self.widget(f"live_{part}").inner_text()

    def step_recorded_patient(self):
        """Reveals one recorded patient's results until the advice is to stop."""
        self.pick("From the records")
        headline = self.main.locator(".cq-headline")
        while headline.inner_text() not in ("Stop testing", "Order no test"):
            self.click(re.compile("Reveal|Go on without it"))
