"""Whole journeys through the dashboard. The `new_visitor` fixture watches every request."""

import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import costq
from tests.browser.visitor import PAGES

# Markdown, HTML, an emoji code and a formula: all must stay text.
ODD_NAME = "=*$5$* <b>x</b> :smile: ![a](//b.invalid/c.png)"
KEEP_SOCKET = """window.WebSocket = class extends WebSocket {
  constructor(...given) { super(...given); window.socket = this; }
}"""


def visible(locator):
    return locator.inner_text().replace("\u2060", "")


def budget_in(url):
    return float(re.search(r"budget=([\d.]+)", url)[1])


def write_clinic(path, padding=0):
    rng = np.random.default_rng(1)
    sick = rng.random(300) < 0.35
    table = {
        "mrn": [f"Roe-{number}" for number in range(300)],
        "age": rng.integers(40, 80, 300),
        "zeta": np.where(rng.random(300) < 0.75, rng.normal(2 * sick).round(2), np.nan),
        "diagnosis": np.where(sick, "sick", "well"),
        "letter": [f"Dear doctor {number} {'x' * padding}" for number in range(300)],
    }
    pd.DataFrame(table).to_csv(path, index=False, sep=";", decimal=",")
    return path


def test_from_the_demo_to_a_policy_a_patient_and_a_report(new_visitor):
    me = new_visitor()
    expect(me.main).to_contain_text("Synthetic data")
    expect(me.main).to_contain_text("Of 1,000 patients")
    opening, first = me.said("glance"), budget_in(me.page.url)
    me.slide("budget", "ArrowLeft")
    budget = budget_in(me.page.url)
    assert budget < first
    assert me.said("glance") != opening
    policy = costq.load_policy(me.download("Download the policy"))
    assert policy.budget == budget

    me.go_to("Paths")
    assert f"budget={budget:g}" in me.page.url
    before = me.said("shares")
    me.type("price_1", 150)
    assert me.said("shares") != before
    expect(me.widget("budget").get_by_role("slider")).to_have_value(f"{budget:g}")
    me.type("price_1", 760)

    me.go_to("Patient")
    expect(me.widget("price_0").locator("input")).to_have_value("100")
    expect(me.widget("budget").get_by_role("slider")).to_have_value(f"{budget:g}")
    me.main.get_by_role("textbox", name="PCPT").fill("18.25")
    me.click("Get advice")
    first = policy.recommend({"PCPT": 18.25}).next_test
    expect(me.main.locator(".cq-headline")).to_have_text(f"Order {first or 'no test'}")
    assert "18.25" not in me.page.url

    me.go_to("Compare")
    me.main.get_by_role("button", name="Pin these settings").click()
    me.widget("pin_name").locator("input").fill("Our first thought")
    me.do(me.page.get_by_role("button", name="Pin", exact=True).click)
    me.page.keyboard.press("Escape")
    me.click("Make the report")
    report = me.download("Download the report").read_text()
    assert "synthetic" in report.lower()
    assert f"${budget:g}" in report
    assert "Our first thought" in report.partition("Pinned settings, side by side")[2]
    me.slide("budget", "ArrowLeft")  # that report is out of date now
    expect(me.main.get_by_role("button", name="Download the report")).to_have_count(0)


def test_the_answer_follows_a_drag_without_asking_the_server(new_visitor):
    me = new_visitor("?cohort=diabetes&budget=10", ahead=True)
    me.page.wait_for_function("document.body.dataset.stepsMissing === '0'")
    before, slider = me.said("glance"), me.widget("budget").get_by_role("slider")
    track, sent = me.widget("budget").bounding_box(), []
    me.page.on("request", lambda request: sent.append(request.url))
    y = slider.bounding_box()["y"] + slider.bounding_box()["height"] / 2
    me.page.mouse.move(track["x"] + track["width"] / 4, y)
    me.page.mouse.down()
    me.page.mouse.move(track["x"] + track["width"] * 0.8, y, steps=4)
    expect(slider).not_to_have_value("10")
    dragged, held = me.said("glance"), slider.input_value()
    assert (dragged != before, sent, budget_in(me.page.url)) == (True, [], 10)
    me.do(me.page.mouse.up)
    assert (me.said("glance"), budget_in(me.page.url)) == (dragged, float(held))

    for _ in range(4):  # faster than the server answers, and none may be undone
        slider.press("ArrowLeft")
        me.page.wait_for_timeout(120)
    expect(me.page).to_have_url(re.compile(f"budget={float(held) - 4:g}$"))
    expect(slider).to_have_value(f"{float(held) - 4:g}")

    me.page.get_by_text("More settings").click()
    me.type("exact", 0.4)  # between two steps
    assert me.said("glance") == new_visitor("?cohort=diabetes&budget=0.4").said("glance") != dragged
    me.main.get_by_role("button", name="Set the budget to").click()
    expect(me.widget("live_advice")).not_to_contain_text("Set the budget to")
    assert budget_in(me.page.url) > 0.4


def test_a_shared_link_shows_the_same_view_on_a_phone(new_visitor):
    teacher = new_visitor("?cohort=diabetes")
    teacher.type("price_0", 12)
    teacher.slide("budget", "ArrowLeft")
    student = new_visitor(teacher.page.url.removeprefix(f"{teacher.url}/"), width=390, height=844)
    assert student.said("glance") == teacher.said("glance")
    assert student.main.evaluate("main => main.scrollWidth <= main.clientWidth")
    student.slide("phone_budget", "Home")
    expect(student.widget("live_glance")).to_contain_text("none has a test")


def test_an_upload_stays_with_its_visitor_and_its_text_stays_text(new_visitor, server, tmp_path):
    me, stranger = new_visitor("cohort"), new_visitor("cohort")
    me.pick("Upload your own")
    untouched = server.folder.stat().st_mtime_ns
    me.upload("cohort_file", write_clinic(tmp_path / "clinic.csv", padding=5000))  # 1.5 MB
    assert server.folder.stat().st_mtime_ns == untouched  # not even a short-lived file
    me.choose("map_event", "sick")
    me.type("map_test0_name", ODD_NAME)
    me.type("map_test0_cost", 40)
    assert costq.Spec.load(me.download("Download the spec")).tests[0].name == ODD_NAME
    me.fit()
    for title in ("Costs and budget", "Paths", "Trade-offs", "Compare", "Patient"):
        me.go_to(title)
        assert f"Price of {ODD_NAME}" in visible(me.widget("price_0"))
        assert "?" not in me.page.url
        expect(me.main.locator("a[href*=invalid], img[src*=invalid], .katex")).to_have_count(0)
    me.go_to("Costs and budget")
    assert ODD_NAME in visible(me.widget("live_glance"))

    stranger.pick("Upload your own")
    assert not re.search("clinic|zeta", visible(stranger.main))
    stranger.go_to("Costs and budget")
    expect(stranger.widget("live_glance")).to_contain_text("PHI")
    assert not re.search("Roe-|zeta|clinic", server.log.read_text())


def test_work_outlasts_a_reload_a_lost_connection_and_back(new_visitor, tmp_path):
    me = new_visitor("cohort")
    page, context = me.page, me.page.context
    me.pick("Upload your own")
    me.upload("cohort_file", write_clinic(tmp_path / "clinic.csv"))
    me.choose("map_event", "sick")
    page.add_init_script(KEEP_SOCKET)
    me.do(page.reload)
    me.main.get_by_role("button", name="Learn the policy").click()
    expect(me.main).to_contain_text(re.compile("Learning the policy|The policy is learned"))
    me.do(lambda: page.evaluate("socket.close()"))
    expect(me.main).to_contain_text("What these records can support")
    me.go_to("Costs and budget")
    me.type("price_0", 7)
    figures = me.said("glance")
    page.goto("about:blank")
    me.do(page.go_back)
    assert me.said("glance") == figures
    assert "zeta" in figures

    # To a restarted server, the browser brings a token that it does not know.
    token = next(own for own in context.cookies() if re.fullmatch(r"costq_\d+", own["name"]))
    context.add_cookies([token | {"value": "0" * 64}])
    me.do(page.reload)
    expect(me.main).to_contain_text("Your earlier work is gone")


def test_the_heart_records_mapped_by_hand_carry_through_every_page(new_visitor, real_cohorts):
    me = new_visitor("cohort")
    me.pick("Upload your own")
    me.upload("cohort_file", real_cohorts / "heart.csv")
    me.unchoose("map_baseline", "chol", "restecg")
    me.unchoose("map_test0_columns", "trestbps")
    for _ in ("fbs", "slope"):
        me.do(me.widget("map_test1_delete").get_by_role("button").click)
    spec = costq.Spec.load(real_cohorts / "heart.toml")
    for position, test in enumerate(spec.tests):
        me.type(f"map_test{position}_name", test.name)
        me.type(f"map_test{position}_cost", test.cost)
    me.main.get_by_text("How values are read").click()
    me.choose("map_categorical", "cp")
    mapped = costq.Spec.load(me.download("Download the spec"))
    assert (mapped.baseline, mapped.tests) == (spec.baseline, spec.tests)
    assert set(mapped.categorical) == set(spec.categorical)
    me.fit()
    expect(me.main).to_contain_text("Testing follows 'site' more than the patient")

    for title in PAGES[1:6]:
        me.go_to(title)
        assert not re.search("prostate|biopsy|synthetic", visible(me.main), re.IGNORECASE)
        assert visible(me.main).count("not a medical device") == 1
    me.step_recorded_patient()
    expect(me.main.locator(".cq-figure").first).to_contain_text("%")
    me.go_to("Learn")

    me.go_to("Trade-offs")
    labels = me.main.locator(".cq-mark span").filter(has_text="Always stop")
    expect(labels).to_be_visible()
    me.page.set_viewport_size({"width": 390, "height": 844})
    expect(labels).to_be_hidden()  # there it would lie across other markers
