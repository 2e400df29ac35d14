def test_the_budget_slider_changes_the_policy(open_page, binary_model):
    app = open_page("costs", binary_model)
    app.slider(key="budget").set_value(100.0).run()
    assert app.work.question.budget == 100
    assert "Synthetic data" in app.text
