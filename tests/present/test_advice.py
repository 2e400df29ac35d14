"""The advice claims only what an interval bears out."""

import pytest

import costq
from costq.comparison.evidence import Evidence
from costq.present.advice import advice_html, recommended
from costq.present.compare.sections.cost_effectiveness import cost_effectiveness
from costq.present.compare.topic import Context
from costq.present.costs.overview import alternatives
from costq.present.measure_words import Words
from costq.present.text import more_or_fewer, number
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
    detail, rate = recommended(evidence).detail, evidence.answer().miss_rate
    assert f"no test, it spares {spared} and misses {missed} in" in detail
    assert f"a missed case counts as {number(rate, 2)} needless procedures" in detail
    balance = gaps["procedures_avoided"] - gaps["cases_missed"] * (1 + rate)
    assert f"the net gain is {round(balance)} (" in detail


def test_no_difference_cannot_be_read_as_the_one_before_it():
    """As "spares 190 more and misses as many" could."""
    assert [*map(more_or_fewer, (190, 0.4, -2))] == ["190 more", "no more", "2 fewer"]


def test_a_lead_that_makes_light_of_a_missed_case_says_so(real_cohorts):
    spec = costq.Spec.load(real_cohorts / "heart.toml")
    model = costq.CostQ().fit(costq.read_cohort(real_cohorts / "heart.csv", spec))
    tight = evidence_of(model, budget=74, loss="decision", recall=0.9)
    answer = tight.answer()
    assert answer.doubtful_rate == pytest.approx(1 / tight.threshold - 1)
    assert answer.doubtful_rate > 2 * answer.miss_rate
    assert "beats ordering no test if a missed case counts as" in recommended(tight).reason


@pytest.fixture(scope="module")
def rationed():
    """A and B cost the same, and only B tells much. The budget affords neither for everyone."""
    records = patients(500, (0.3, 3), baseline_effect=1.5)
    model = fit(records, spec_of(10, 10), evaluation_folds=3)
    return evidence_of(model, budget=4, loss="decision", recall=0.9)


def test_a_lead_that_holds_at_either_rate_is_said_plainly(rationed):
    assert 1 / rationed.threshold - 1 > rationed.answer().miss_rate
    assert recommended(rationed).reason.startswith("It clearly beats ordering no test.")


def test_of_panels_at_one_price_the_policy_stands_beside_the_best(rationed):
    assert {"Always A", "Always B"} & set(alternatives(rationed)) == {"Always B"}


def test_a_cost_per_patient_spared_owns_up_to_the_cases_missed(rationed):
    def said(evidence):
        context = Context(evidence, "Always stop", Words.of(evidence.policy))
        return cost_effectiveness(context, "procedures_avoided")

    gap = rationed.per_thousand(reference="Always stop").loc["COST-Q", "estimate"]["cases_missed"]
    assert f"misses {round(gap)} more cases than “Always stop”" in said(rationed).answer
    # The report adds the flow chart, and must still give the page's ratios.
    page, report = (said(own).downloads for own in (rationed, rationed.with_flow_chart(4)))
    assert report["cost-effectiveness"].equals(page["cost-effectiveness"])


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
