"""The corrections and the sensitivity analysis, on synthetic patients whose truth is known."""

import html

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import costq
from costq.comparison.sensitivity import _turning_point
from tests.engine.worlds import fit, patients, spec_of

N = 4000
COIN = np.random.default_rng(5).random((2, N))
QUICK = {"evaluation_folds": 2, "folds": 2}


@pytest.fixture(scope="module", params=[1, 2], ids=["one test", "two in a row"])
def sensed(request):
    """The odds of each test rise 3 times with each standard deviation of its own result."""
    table = patients(N, (1.2,) * request.param)
    records, going = table.copy(), np.ones(N, dtype=bool)
    for column, coin in zip(table.columns[1:-1], COIN, strict=False):
        going &= coin < expit(0.8 + 0.5 * table["x"] + np.log(3) * table[column])
        records[column] = table[column].where(going)
    model = fit(records, spec_of(*[1] * request.param, correct_for_testing=True), **QUICK)
    return table, records, model


def test_the_known_tilt_recovers_the_truth_and_no_tilt_does_not(sensed):
    table, records, model = sensed
    policy = model.policy(cost_weight=0, threshold=0.4)
    truth = 1000 * (policy.apply(table)["act"] & (table["y"] == 1)).mean()
    known = 3 ** records.iloc[:, 1:-1].std().mean()  # the analysis takes its unit from the tested
    found = model.compare(policy, methods=False).sensitivity_analysis(odds_ratios=[known])
    naive, tilted = (found.figures.loc[ratio, "cases_found"] for ratio in (1, known))
    assert tilted["estimate"] == pytest.approx(truth, abs=(tilted["upper"] - tilted["lower"]) / 2)
    assert naive["lower"] > truth


@pytest.fixture(scope="module")
def hunch():
    table = patients(N, (1.2,))
    tested = COIN[0] < expit(table["x"] + 2 * table["y"] - 1)
    model = fit(table.assign(a=table["a"].where(tested)), spec_of(1), **QUICK)
    return table, model.policy(cost_weight=0, threshold=0.4), model


def test_the_correction_mends_the_risks_and_says_how_far_it_moved_the_figures(hunch):
    table, policy, model = hunch
    advice, comparison = policy.apply(table), model.compare(policy, methods=False)
    assert advice["risk"].mean() == pytest.approx(table["y"].mean(), abs=0.025)
    moved = comparison.corrections()
    stated = comparison.measures().loc["COST-Q", "estimate"]
    assert moved.loc["total_loss", "corrected"] == stated["total_loss"]
    loss = moved.loc["total_loss"]
    assert loss["uncorrected_policy"] > loss["corrected"] + 0.02
    assert moved.loc["cases_found", "change"] < -30  # inflated risks pass the threshold


def test_with_no_tilt_the_analysis_is_the_comparison(hunch):
    _, policy, model = hunch
    comparison = model.compare(policy, methods=False)
    found = comparison.sensitivity_analysis(reference="Current practice", metric="cost")
    plain = comparison.measures(reference="Current practice").loc["COST-Q", "cost"]
    pd.testing.assert_series_equal(found.differences.loc[1], plain, check_names=False)
    assert (found.strongest_reason.column, found.strongest_reason.test) == ("x", "A")
    assert found.strongest_reason.odds_ratio > 2


def test_complete_records_leave_nothing_to_tilt_or_correct(continuous_model):
    comparison = continuous_model.compare(continuous_model.policy(budget=20), methods=False)
    assert np.ptp(comparison.sensitivity_analysis().differences["estimate"]) == 0
    assert (comparison.corrections()["change"] == 0).all()


@pytest.mark.parametrize(
    ("margin", "expected"),
    [([1, 1, 1, 1], None), ([1, 2, 1, -1], 8**0.5), ([-2, 2, 1, -1], 0.5**0.5), ([1, 0, 1, 1], 1)],
)
def test_the_turning_point_is_the_nearest_on_either_side(margin, expected):
    assert _turning_point([0.5, 1, 2, 4], np.array(margin)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"odds_ratios": [0]}, "odds ratio is 0"),
        ({"odds_ratios": ["2"]}, "odds ratio"),
        ({"metric": "los"}, "no measure 'los'"),
        ({"reference": "COST-Q"}, "another policy"),
    ],
)
def test_bad_requests_are_refused(hunch, asked, words):
    _, policy, model = hunch
    with pytest.raises(costq.InputError, match=words):
        model.compare(policy, methods=False).sensitivity_analysis(**asked)


def test_the_report_has_the_warning_the_correction_and_the_analysis(hunch):
    _, policy, model = hunch
    comparison = model.compare(policy, methods=False)
    report = html.unescape(costq.report_html(comparison))
    assert policy.notes[0].code == "testing-follows-outcome"
    assert policy.notes[0] in report
    assert f">{comparison.corrections().loc['cases_found', 'uncorrected']:.0f}<" in report
    assert "If clinicians sensed the results" in report
