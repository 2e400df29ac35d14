import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from costq import InputError
from costq.prostate import pcpt_risk
from costq.simulation.examples import EXAMPLES
from costq.simulation.oracle import best_policy, expected_log_loss
from costq.simulation.scenarios import (
    CROSSOVER,
    PROSTATE,
    SCENARIO1,
    SCENARIOS,
    THREE_TESTS,
    get_scenario,
)

every_scenario = pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)


def test_scenario1_follows_the_papers_formulas():
    sample = SCENARIO1.patients(20_000)
    x0, x1, x2 = sample.values.T
    assert stats.kstest(x0, stats.truncnorm(-2, 2).cdf).pvalue > 0.001
    given_x0 = stats.truncnorm((-2 - x0) / 0.9, (2 - x0) / 0.9, loc=x0, scale=0.9)
    for result in (x1, x2):
        assert stats.kstest(given_x0.cdf(result), "uniform").pvalue > 0.001
    assert abs(np.corrcoef(given_x0.cdf(x1), given_x0.cdf(x2))[0, 1]) < 0.03
    q1 = expit(0.15 * x0 + 1.2 * x1 + 1.2 * x2 + 8 * np.sin(2 * x1) * np.sin(2 * x2) / 2.2)
    np.testing.assert_allclose(sample.risk, q1)
    assert [test.cost for test in SCENARIO1.spec.tests] == [0.01, 0.02]


def test_the_prostate_cohort_has_its_stated_figures():
    sample = PROSTATE.patients(60_000)
    men, ill = sample.table, sample.table["high_grade"] == 1
    quartiles = men[["age", "PSA", "PCPT"]].quantile([0.25, 0.5, 0.75])
    assert ill.mean() == pytest.approx(0.2, abs=0.01)
    np.testing.assert_allclose(quartiles["age"], [58, 64, 70], atol=1)
    np.testing.assert_allclose(quartiles["PSA"], [3.3, 4.7, 6.5], atol=0.1)
    np.testing.assert_allclose(quartiles["PCPT"], [6, 11, 18], atol=1)
    assert (men["abnormal_DRE"] == "yes").mean() == pytest.approx(0.23, abs=0.01)
    np.testing.assert_allclose(
        [men["PHI"][~ill].median(), men["PHI"][ill].median()], [30, 50], 0.03
    )
    assert stats.spearmanr(men["MPS"], men["PCPT"]).statistic == pytest.approx(0.4, abs=0.02)
    aucs = [roc_auc_score(ill, score) for score in (*sample.values.T, sample.risk)]
    np.testing.assert_allclose(aucs, [0.66, 0.77, 0.75, 0.83], atol=0.012)


def test_each_mans_pcpt_score_is_what_the_calculator_gives_for_him():
    for man in PROSTATE.patients(200).table.itertuples():
        risk = pcpt_risk(
            psa=man.PSA,
            age=man.age,
            abnormal_dre=man.abnormal_DRE == "yes",
            prior_negative_biopsy=man.prior_negative_biopsy == "yes",
            african_american=man.african_american == "yes",
        )
        assert round(100 * risk, 2) == man.PCPT


@every_scenario
def test_records_are_the_complete_patients_with_results_hidden(scenario):
    complete, records = scenario.patients(800, seed=3).table, scenario.records(800, seed=3)
    pd.testing.assert_frame_equal(records[complete.columns].fillna(complete), complete)
    pd.testing.assert_frame_equal(records, scenario.records(800, seed=3))
    assert not records.equals(scenario.records(800, seed=4))
    cohort = scenario.cohort(800, seed=3)
    assert cohort.spec.synthetic
    assert len(np.unique(cohort.has, axis=0)) == 2 ** len(scenario.spec.tests)
    assert cohort.order_source == ("assumed" if scenario is THREE_TESTS else "columns")


@pytest.mark.parametrize("scenario", [SCENARIO1, THREE_TESTS], ids=["any order", "listed order"])
def test_weighting_by_the_stated_chances_undoes_the_selection(scenario):
    sample = scenario.patients(100_000)
    scores, tests = scenario.scores(sample.values), len(scenario.spec.tests)
    order = scenario.practice.draw_order(scores, np.random.default_rng(1))
    in_listed_order = (order == np.arange(tests)).all(axis=1)
    chance = np.ones(len(scores))
    for step in range(tests):
        done = np.tile(np.arange(tests) < step, (len(scores), 1))
        unseen_hidden = np.hstack([scores[:, :1], np.where(done, scores[:, 1:], np.nan)])
        chance *= scenario.practice.chances(unseen_hidden, done)[:, step + 1]
    weighted = in_listed_order / chance * sample.risk
    error = weighted.std() / np.sqrt(len(weighted))
    assert weighted.mean() == pytest.approx(sample.risk.mean(), abs=4 * error)
    assert sample.risk[in_listed_order].mean() > sample.risk.mean() + 10 * error


def test_unrecorded_order_is_the_listed_order():
    scores = THREE_TESTS.patients(5000).values
    order = THREE_TESTS.practice.draw_order(scores, np.random.default_rng(0))
    assert ((order[:, 1:] > order[:, :-1]) | (order[:, 1:] == -1)).all()


def test_no_selectivity_means_testing_at_random():
    records = SCENARIO1.records(40_000, selectivity=0)
    assert records.dropna()["Y"].mean() == pytest.approx(records["Y"].mean(), abs=0.015)


@every_scenario
def test_the_best_loss_is_what_the_best_policy_loses_on_fresh_patients(scenario):
    best, sample = best_policy(scenario), scenario.patients(60_000, seed=1)
    walk = best.walk(sample)
    loss = expected_log_loss(sample.risk, walk["risk"]) + best.cost_weight * walk["cost"]
    assert loss.mean() == pytest.approx(best.total_loss, abs=4 * loss.sem())


def test_the_best_loss_at_the_extremes_of_price():
    sample = CROSSOVER.patients(200_000)
    knowing_all = expected_log_loss(sample.risk, sample.risk).mean()
    assert best_policy(CROSSOVER, cost_weight=0).total_loss == pytest.approx(knowing_all, abs=0.002)
    by_baseline = pd.Series(sample.risk).groupby(pd.qcut(sample.values[:, 0], 100), observed=True)
    knowing_none = expected_log_loss(sample.risk, by_baseline.transform("mean")).mean()
    too_dear = best_policy(CROSSOVER, costs={"Test 1": 1, "Test 2": 1})
    assert too_dear.total_loss == pytest.approx(knowing_none, abs=0.002)


def test_each_scenario_has_the_best_policy_that_it_describes():
    def paths(scenario):
        sample = scenario.patients(5000)
        return best_policy(scenario).walk(sample)["path"], sample.values[:, 0]

    path, _ = paths(SCENARIO1)
    assert path.str.contains(" > ").mean() > 0.8
    path, baseline = paths(CROSSOVER)
    assert path[(baseline > -1.5) & (baseline < -0.5)].str.startswith("Test 1").all()
    assert path[(baseline > 0.5) & (baseline < 1.5)].str.startswith("Test 2").all()
    path, _ = paths(THREE_TESTS)
    assert not path.str.contains("Test 3").any()
    assert 0.1 < path.str.contains("Test 2").mean() < 0.9


def test_bad_requests_are_named():
    with pytest.raises(InputError, match="scenario1, scenario2"):
        get_scenario("one")
    with pytest.raises(InputError, match="Cannot simulate 0 patients"):
        SCENARIO1.records(0)


@pytest.mark.parametrize(
    ("name", "size"), [("demo", 3000), ("trial-size", 743), ("scenario1", 3200), ("diabetes", 442)]
)
def test_built_in_cohorts_read_whole_and_say_whether_they_are_synthetic(name, size):
    example = EXAMPLES[name]
    assert len(example.cohort()) == size
    assert example.synthetic == ("synthetic" in example.title) == (name != "diabetes")
    assert example.spec.title == example.title
