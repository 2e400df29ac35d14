"""The Learn page."""

import re

import pytest


@pytest.fixture
def lesson(open_page, continuous_model):
    """lesson("4. Two models", break_order=100) opens a step and moves its sliders."""
    app = open_page("learn", continuous_model)

    def at(step, **sliders):
        app.session_state["learn_step"] = step
        app.run()
        for name, value in sliders.items():
            app.slider(key=f"learn_{name}").set_value(value)
        app.session_state["learn_step"] = step
        app.run()
        assert "Synthetic data" in app.text
        assert not re.search("prostate|biopsy", app.text, re.IGNORECASE)
        return app

    return at


def figures(app):
    return [int(number) for number in re.findall(r"\*\*(\d+)\*\*", app.text)]


def test_the_first_step_leads_to_the_second(open_page, binary_model):
    app = open_page("learn", binary_model)
    everyone, fully_tested = figures(app)
    assert fully_tested > everyone + 50
    assert "The rule really treats" in app.button[0].click().run().text


def test_the_shortcut_misleads_only_when_testing_is_selective(lesson):
    truth, shortcut, weighted = figures(lesson("2. A shortcut"))
    assert shortcut - truth > 100 > 15 > abs(weighted - truth)
    truth, shortcut, _ = figures(lesson("2. A shortcut", shortcut=0.0))
    assert abs(shortcut - truth) < 15


def test_prices_change_the_first_step(lesson):
    step = "3. Working backward"
    assert "Order the **blood test** first" in lesson(step).text
    assert "Order the **urine test** first" in lesson(step, blood=1000, urine=0).text
    assert "Order **no test**" in lesson(step, blood=1000, urine=1000).text


def test_double_robustness_holds_and_then_fails(lesson):
    step = "4. Two models"
    assert "It **holds**" in lesson(step, break_order=100).text
    assert "It **holds**" in lesson(step, break_order=0, break_gain=100).text
    assert "It **fails**" in lesson(step, break_order=100, break_gain=100).text


def test_the_study_waits_to_be_asked(lesson):
    app = lesson("5. The study")
    assert not app.get("plotly_chart")
    app.select_slider[0].set_value(400)
    app.slider[0].set_value(3)
    app.button[0].click()
    app.session_state["learn_step"] = "5. The study"
    assert '"type":"violin"' in app.run().get("plotly_chart")[0].proto.spec


def test_a_hunch_is_corrected(lesson):
    truth, naive, paper, corrected = figures(lesson("6. A hunch"))
    assert naive > paper > truth + 30 > truth + 3 * abs(corrected - truth)
