"""The advice claims only what an interval bears out."""

import pytest

from costq.comparison.evidence import Evidence
from costq.present.advice import advice_html, recommended
from costq.present.text import more_or_fewer
from tests.engine.worlds import fit, patients, spec_of
from tests.present.reading import prose


def evidence_of(model, **goal):
    return Evidence.of(model.compare(model.policy(**goal), methods=False))


@pytest.mark.parametrize(("n", "effect", "shown"), [(200, 0.3, False), (1000, 1.5, True)])
def test_it_beats_no_test_only_where_the_records_show_it(n, effect, shown):
    model = fit(patients(n, (effect, effect)), spec_of(1, 1), evaluation_folds=5)
    evidence = evidence_of(model, budget=1)
    gaps = evidence.measures(reference="Always stop").xs("prediction_loss", level="metric")
    assert (gaps.loc[["COST-Q", "Always A", "Always B"], "verdict"] == "lower").any() == shown
    assert ("clearly beats ordering no test" in recommended(evidence).reason) == shown


def test_a_lead_at_a_recall_is_given_with_the_cases_that_it_misses(binary_model):
    evidence = evidence_of(binary_model, budget=60, loss="decision", recall=0.9)
    gaps = evidence.per_thousand(reference="Always stop").loc["COST-Q", "estimate"]
    spared, missed = map(more_or_fewer, gaps[["procedures_avoided", "cases_missed"]])
    assert f"no test, it spares {spared} and misses {missed} in" in recommended(evidence).detail


def test_no_budget_points_to_one_worth_spending(binary_model):
    evidence = evidence_of(binary_model, budget=0)
    advice = recommended(evidence)
    assert (advice.headline, advice.budget) == ("Order no test.", evidence.worthwhile_budget())
    assert f'data-budget="{advice.budget}"' in advice_html(evidence, button=True)
    assert "<button" not in advice_html(evidence)


@pytest.mark.parametrize(
    ("cells", "who"),
    [
        ({"missed": {"cost": 900}, "spared": {"cost": 5}}, "everyone"),
        ({"found": {"cost": 5}, "needless": {"cost": 900}}, "no one"),
    ],
)
def test_consequences_that_settle_the_matter_are_answered_in_words(binary_model, cells, who):
    said = prose(advice_html(evidence_of(binary_model, consequences=cells)))
    assert f"Order no test, and send {who} on to biopsy." in said
