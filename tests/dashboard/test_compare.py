import pytest

import costq
from costq.present.compare.topic import topics
from costq.simulation.scenarios import PROSTATE

BINARY = {
    "Per 1,000 patients": "finds",
    "Accuracy and loss": "Total loss is",
    "Cost-effectiveness": "From the cheapest up",
    "Decision curves": "sending everyone on to biopsy",
    "Calibration": "agrees with what happened",
    "By group": "COST-Q by risk group",
    "Paths": "The commonest path",
}


def policies(page):
    return page.tables[0].index.tolist()


def keyed(widgets, start):
    return next(widget for widget in widgets if widget.key and widget.key.startswith(start))


def open_section(page, name):
    tab = next(t.tab or t.title for t in topics(page.analysis.evidence) if t.title == name)
    page.session_state["compare_section"] = tab
    page.session_state[f"compare_topic_{tab}"] = name
    return page.run()


@pytest.fixture
def adding(open_page, binary_model):
    return (
        open_page("compare", binary_model, budget=300.0)
        .toggle("compare_adding")
        .set_value(True)
        .run()
    )


def test_the_page_opens_with_the_librarys_answer(open_page, binary_model):
    page = open_page("compare", binary_model, budget=300.0)
    compared = binary_model.compare(page.analysis.policy, methods=False)
    gaps = compared.per_thousand(reference="Current practice").loc["COST-Q", "estimate"]
    assert f"spends ${round(-gaps['spending'], -3):,.0f} less on tests" in page.text
    assert "fixed panel" in page.text
    keyed(page.selectbox, "input_reference").set_value("Always stop").run()
    assert "against “Always stop”, COST-Q spends" in page.text


def test_every_section_of_a_binary_cohort(open_page, binary_model):
    page = open_page("compare", binary_model, budget=300.0)
    for section, phrase in BINARY.items():
        shown = open_section(page, section)
        assert phrase in shown.text
        assert shown.get("plotly_chart") or "cq-bar-row" in shown.html
        assert not shown.error


def test_every_section_of_a_continuous_cohort(open_page, continuous_model):
    page = open_page("compare", continuous_model, budget=20.0)
    assert "typical error" in page.text
    titles = {topic.title for topic in topics(page.analysis.evidence)}
    assert titles >= set(BINARY) - {"Decision curves"}
    assert "Decision curves" not in titles
    for section in titles:
        assert open_section(page, section).get("plotly_chart") or "cq-bar-row" in page.html
        assert not page.error
        assert "cases" not in page.text


def test_a_pinned_policy_stays_when_the_budget_moves(adding):
    adding.button("pin").click().run()
    adding.slider("budget").set_value(100.0).run()
    assert "Pin 1 (pinned)" in policies(adding)
    adding.button("unpin_0").click().run()
    assert "Pin 1 (pinned)" not in policies(adding)


def test_a_rule_from_widgets(adding):
    keyed(adding.selectbox, "rule_column_0").set_value(0)
    keyed(adding.selectbox, "rule_column_1").set_value(1).run()
    keyed(adding.number_input, "rule_at_least_0").set_value(10.0)
    keyed(adding.number_input, "rule_at_least_1").set_value(27.0)
    keyed(adding.number_input, "rule_at_most_1").set_value(55.0)
    adding.button("compare_add_rule").click().run()
    assert "Your rule" in policies(adding)
    rule = "Your rule: PHI if PCPT is at least 10, then MPS if PHI is at least 27 and at most 55."
    assert rule in adding.text
    keyed(adding.number_input, "rule_at_most_1").set_value(5.0).run()
    assert "smaller limit first" in adding.text
    assert "Your rule" in policies(adding)


def test_the_other_methods_and_the_flow_chart(adding):
    adding.toggle("input_methods").set_value(True)
    adding.toggle("input_flow_chart").set_value(True).run()
    adding.toggle("compare_adding").set_value(False).run()
    assert {"BOWL", "Only-Complete", "One-Time", "COST-Q as a flow chart"} < set(policies(adding))


def test_a_saved_policy_is_validated_and_added(adding, continuous_model):
    def upload(content):
        file = "there.costq", content, "application/octet-stream"
        return keyed(adding.file_uploader, "compare_saved").set_value(file).run()

    for unusable in (b"not a policy", continuous_model.policy(budget=20.0).to_bytes()):
        assert upload(unusable).error
        assert "COST-Q" in policies(adding)
    policy = costq.CostQ(evaluation_folds=0).fit(PROSTATE.cohort(400, 3)).policy(budget=200.0)
    upload(policy.to_bytes()).button("compare_add_saved").click().run()
    expected = costq.validate(policy, adding.analysis.cohort).loc["auc", "estimate"]
    assert adding.table[0].value["AUC"].iloc[0].startswith(f"{expected:.3f}")
    assert "Saved: there" in policies(adding)


def test_a_range_that_is_set_moves_the_tornado_and_is_kept(open_page):
    page = open_section(
        open_page("compare", link={"goal": "health"}), "What could change the choice"
    )
    keyed(page.number_input, "input_ranges: price: PHI: high").set_value(5000.0).run()
    keyed(page.selectbox, "input_ranged").set_value("cost: missed").run()
    assert "$75 to $5,000" in page.text
    assert page.analysis.settings.inputs["ranges: price: PHI: high"] == 5000


def test_the_slider_redraws_the_figures_for_sensed_results(open_page, binary_model):
    page = open_section(open_page("compare", binary_model), "If clinicians sensed the results")
    keyed(page.select_slider, "input_sensed").set_value("5")
    open_section(page, "If clinicians sensed the results")
    found = page.analysis.evidence.sensitivity_analysis()
    (shown,) = (table for table in page.tables if "Results not sensed" in table.index)
    spared = found.figures.xs("procedures_avoided", level="metric")["estimate"]
    assert [cell.split()[0] for cell in shown["Spared biopsy"]] == [
        f"{spared[r]:.0f}" for r in (1, 5)
    ]
