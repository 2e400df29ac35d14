"""One patient's visit, and advice for a list."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import costq
from costq.policy.patient_list import advise_list
from costq.policy.policy import fitted_policy
from costq.policy.visit import (
    VisitEntry,
    advise,
    followable,
    read_entry,
    recorded_entry,
)
from costq.simulation.scenarios import PROSTATE

PHI, MPS = 0, 1


def baseline(pcpt):
    return VisitEntry(None, {"PCPT": float(pcpt)})


@pytest.fixture(scope="module")
def policy(binary_model):
    return binary_model.policy(budget=300)


def test_revealing_a_record_ends_where_apply_does(binary_model, policy):
    cohort = binary_model.cohort_
    applied = policy.apply(cohort.schema.frame(cohort.values[:60]))
    rows = followable(policy, cohort, np.arange(60))
    assert rows.tolist() == np.flatnonzero(applied["next_test"] == "").tolist()
    assert applied["path"][rows].nunique() > 1
    for row in rows:
        entries = [recorded_entry(cohort, row, None)]
        while test := (advice := advise(policy, entries)).next_test:
            entries.append(recorded_entry(cohort, row, ["PHI", "MPS"].index(test)))
        assert (advice.path, advice.cost) == (applied["path"][row], applied["cost"][row])
        assert advice.risk == pytest.approx(applied["risk"][row])
        assert all(step.advised for step in advice.steps)


def test_a_test_is_advised_exactly_when_its_worth_in_money_passes_its_price(policy):
    advices = [
        advise(policy, [baseline(18), VisitEntry(PHI, {"PHI": x})]) for x in range(8, 120, 4)
    ]
    assert {advice.next_test for advice in advices} == {None, "MPS"}
    for advice in advices:
        (mps,) = advice.options
        assert (mps.worth > 760) == (advice.next_test == "MPS")


def test_worth_is_the_price_at_which_the_last_test_stops_being_ordered(binary_model):
    entries = [baseline(18), VisitEntry(PHI, {"PHI": 45.0})]

    def at(price):
        return advise(binary_model.policy(cost_weight=1e-4, costs={"MPS": price}), entries)

    worth = at(760).options[0].worth
    assert (at(0.99 * worth).next_test, at(1.01 * worth).next_test) == ("MPS", None)
    assert (at(0.95 * worth).close_calls, at(1.05 * worth).close_calls) == ([None], ["MPS"])
    assert at(0.5 * worth).close_calls == at(2 * worth).close_calls == []


@pytest.mark.parametrize("limit", [{"cost_weight": 0}, {"budget": 0}])
def test_no_money_value_is_claimed_where_the_policy_sets_none(binary_model, limit):
    options = advise(binary_model.policy(**limit), [baseline(18)]).options
    assert [option.worth for option in options] == [None, None]
    assert all(0 < option.share < 1 for option in options)


def test_the_outlook_comes_true_for_new_patients(policy):
    men = PROSTATE.patients(300, 11).table
    promised, crossed, inside = [], [], []
    for pcpt, phi in zip(men["PCPT"], men["PHI"], strict=True):
        advice = advise(policy, [baseline(pcpt)], threshold=0.15)
        option = next(option for option in advice.options if option.name == "PHI")
        after = policy.recommend({"PCPT": pcpt, "PHI": phi}).risk
        promised.append(option.chance_of_crossing)
        crossed.append((after >= 0.15) != advice.reaches_threshold)
        inside.append(option.likely_range[0] <= after <= option.likely_range[1])
    # Three standard errors, of these 300 men and of about as many who had PHI in the records.
    assert np.mean(promised) == pytest.approx(np.mean(crossed), abs=0.11)
    assert np.mean(inside) == pytest.approx(0.8, abs=0.1)


def test_a_visit_may_stray_from_the_plan(policy):
    assert advise(policy, [baseline(18)]).next_test == "PHI"
    in_hand = advise(policy, [baseline(18), VisitEntry(MPS, {"MPS": 50.0})])
    assert in_hand.risk == policy.recommend({"PCPT": 18, "MPS": 50}).risk
    assert (in_hand.path, in_hand.cost, in_hand.steps[1].advised) == ("MPS", 760, False)

    refused = advise(policy, [baseline(18), VisitEntry(PHI, None)])
    expected = policy.recommend({"PCPT": 18}, unavailable=["PHI"])
    assert (refused.next_test, refused.path, refused.cost) == (expected.next_test, "", 0)
    assert [(o.name, o.benefit) for o in refused.options] == [
        ("MPS", expected.options["expected_benefit"]["MPS"])
    ]


def test_a_test_that_cannot_be_offered_says_why():
    phi, mps = PROSTATE.spec.tests
    tests = (replace(phi, not_after=("MPS",)), replace(mps, requires=("PHI",)))
    cohort = costq.read_cohort(PROSTATE.records(500, 0), replace(PROSTATE.spec, tests=tests))
    policy = costq.CostQ(evaluation_folds=0).fit(cohort).policy(budget=300)
    assert advise(policy, [baseline(18)]).withheld == {"MPS": "it needs PHI first"}
    in_hand = advise(policy, [baseline(18), VisitEntry(MPS, {"MPS": 50.0})])
    assert in_hand.withheld == {"PHI": "it may not follow MPS"}


def test_a_patient_unlike_the_records_is_doubted(policy):
    assert advise(policy, [baseline(18)]).doubts == ()
    assert (
        "unlike any" in advise(policy, [baseline(18), VisitEntry(PHI, {"PHI": 9000.0})]).doubts[0]
    )


@pytest.mark.parametrize(
    ("typed", "value"), [("12,5", 12.5), (" 12% ", 12), ("<3", 3), ("", None), ("N/A", None)]
)
def test_the_form_reads_as_a_file_does(policy, typed, value):
    assert read_entry(fitted_policy(policy).schema, None, {"PCPT": typed}).values == {"PCPT": value}


def test_a_slip_is_named_by_the_label_on_the_form(policy):
    schema = fitted_policy(policy).schema
    with pytest.raises(costq.InputError, match=r"'Prostate Health Index'.*'4\.\.5'"):
        read_entry(schema, PHI, {"PHI": "4..5"})
    with pytest.raises(costq.InputError, match="PHI has no result yet"):
        read_entry(schema, PHI, {"PHI": "not done"})


def test_a_list_keeps_its_rows_and_counts_the_orders(policy):
    listed = advise_list(policy, io.BytesIO(b"PCPT,PHI,MPS\n18,,\n\n20,,50\n18,90,90\n18,9,\n"))
    assert listed.table["row"].tolist() == [2, 4, 5, 6]
    assert listed.table["next_test"].tolist() == ["PHI", "PHI", "", ""]
    expected = pd.DataFrame({"patients": [2], "cost": [200.0]}, index=["PHI"])
    pd.testing.assert_frame_equal(listed.orders(policy), expected, check_names=False)
    assert listed.reach(0.1).tolist() == [False, False, True, False]
    assert listed.notes[-1].code == "results-not-asked-for"
