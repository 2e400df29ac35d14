"""The one answer, in worlds where the right one is known."""

import numpy as np
import pytest

from costq.comparison.evidence import Evidence
from tests.engine.worlds import fit, patients, spec_of


def evidence(model, **goal):
    return Evidence.of(model.compare(model.policy(**goal), methods=False))


@pytest.fixture(scope="module")
def one_good_test():
    """A (10) tells much, and B (500) nothing."""
    table = patients(1500, (2, 0))
    return fit(table, spec_of(10, 500), evaluation_folds=3)


def test_a_budget_that_buys_no_panel_is_spent_on_the_policy(one_good_test):
    answer = evidence(one_good_test, budget=5).answer()
    assert (answer.kind, answer.budget, answer.sure, answer.notes) == ("policy", 5, True, ())
    assert answer.gaps.loc["Always stop", "verdict"] == "lower"


def test_money_that_buys_nothing_is_not_advised(one_good_test):
    enough = evidence(one_good_test, budget=5).worthwhile_budget()
    assert 5 < enough < 20
    answers = [evidence(one_good_test, budget=budget).answer() for budget in (30, 200, 510)]
    assert len({(answer.name, answer.budget) for answer in answers}) == 1
    assert answers[0].kind in ("smaller", "panel")
    assert answers[0].cost < 20


def test_useless_tests_get_no_test():
    model = fit(patients(400, (0, 0)), spec_of(10, 20), evaluation_folds=3)
    for goal in ({"budget": 9}, {"budget": 9, "loss": "decision", "recall": 0.9}):
        own = evidence(model, **goal)
        assert (own.answer().kind, own.answer().cost) == ("none", 0)


def test_a_lucky_panel_does_not_buy_a_useless_test(one_good_test):
    own = evidence(one_good_test, cost_weight=1e-5)
    assert own.answer().cost < 100
    assert own.answer().kind != "none"


def test_a_lead_that_could_be_chance_is_kept_and_the_simpler_policy_offered(binary_model):
    answers = [evidence(binary_model, budget=b).answer() for b in (1, 2, 100, 105, 120, 150, 200)]
    unsure = [answer for answer in answers if answer.simpler]
    assert unsure
    for answer in unsure:
        gap = answer.gaps.loc[answer.simpler]
        assert gap["estimate"] < 0 < gap["upper"]
        assert [note.code for note in answer.notes] == ["simpler-as-good"]
        assert not answer.sure


def test_no_budget_gets_no_test_for_certain(binary_model):
    answer = evidence(binary_model, budget=0).answer()
    assert (answer.kind, answer.sure, answer.simpler) == ("none", True, None)


def test_the_answer_and_the_comparison_name_one_panel(binary_model):
    for budget in np.linspace(0, 860, 5):
        own = evidence(binary_model, budget=budget)
        assert own.best_panel in (own.answer().name, *own.answer().gaps.index)
        figures = own.table(["prediction_loss", "cost"])["estimate"].unstack()
        panels = figures[
            figures.index.str.startswith("Always") & (figures["cost"] <= budget + 1e-6)
        ]
        assert own.best_panel == panels["prediction_loss"].idxmin()


def test_at_a_recall_a_miss_is_weighed_against_the_procedures_that_it_spares(binary_model):
    own = evidence(binary_model, budget=60, loss="decision", recall=0.9)
    counts = own.table(["net_spared", "procedures_avoided", "cases_missed"]).loc["COST-Q"]
    net, spared, missed = counts["estimate"]
    assert own.answer().metric == "net_spared"
    assert net == pytest.approx(spared - missed / own.loss.threshold)
