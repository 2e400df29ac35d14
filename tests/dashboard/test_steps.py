"""The slider's other steps, as a browser fetches them."""

import gc
import json

from costq_dashboard import steps


def parts_of(app):
    return [json.loads(part.proto.json) for part in app.get("bidi_component")]


def test_a_fetched_step_is_what_the_page_shows_at_that_budget(open_page, binary_model):
    app = open_page("costs", binary_model, budget=100.0)
    for page in ("costs", "paths", "tradeoffs", "compare"):
        app.switch_page(f"views/{page}.py").run().slider("budget").set_value(100.0).run()
        before = parts_of(app)
        fetched = steps.frames([part["token"] for part in before], 200.0)
        after = parts_of(app.slider("budget").set_value(200.0).run())
        assert list(fetched.values()) == [part["html"] for part in after]
        assert [part["html"] for part in before] != [part["html"] for part in after]
        assert [part["series"] for part in before] == [part["series"] for part in after]


def test_other_settings_end_the_offer_and_begin_another_series(open_page, continuous_model):
    app = open_page("costs", continuous_model, budget=10.0)
    old = parts_of(app)[1]
    assert not steps.frames([old["token"]], 10.5)  # not a step
    new = parts_of(app.number_input("price_0").set_value(29.0).run())[1]
    gc.collect()
    assert new["series"] != old["series"]
    assert list(steps.frames([old["token"], new["token"], "other"], 20.0)) == [new["token"]]


def test_a_step_that_fails_is_left_out_and_quotes_nothing(caplog):
    def frame(budget):
        raise ValueError("Jane Roe")

    part = steps.offer(frame, [0.0])
    assert steps.frames([part.token], 0.0) == {}
    assert "ValueError" in caplog.text
    assert "Jane Roe" not in caplog.text
