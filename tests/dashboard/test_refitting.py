"""Refits on the Patient and Compare pages."""

from tests.dashboard.test_patient import labelled, press


def test_refits_wait_for_the_button_and_serve_only_their_own_policy(
    open_page, binary_model, monkeypatch
):
    monkeypatch.setattr("costq.comparison.refits.REFITS", 2)
    monkeypatch.setattr("costq.comparison.refits._SHARES", (0.5,))
    page = open_page("patient", binary_model, goal="risk", budget=300.0)
    press(page, "Get advice", PCPT="18")
    assert page.workspace.refit is None
    press(page, "Refit")
    assert page.workspace.refit[1].ended.wait(120)
    assert "of 2 refits, this patient's next test is the same" in page.run().text

    page.session_state["compare_section"] = "Firmness"
    page.switch_page("views/compare.py").run()
    assert "A refit orders the same tests" in page.text
    page.session_state["analysis"] = page.analysis.at(200.0)
    page.session_state["compare_section"] = "Firmness"
    assert "has not been measured" in page.run().text
    assert labelled(page.button, "Refit")
