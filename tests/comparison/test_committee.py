"""Totals, the tornado, highest prices, budget impact and the value of information, by hand.

One patient in five is ill, nothing tells them apart beforehand, and a test at 100 is perfect.
With no test everyone has the procedure: 0.2 x 1,000 + 0.8 x 800 = 840, for a health of 9.72.
With it only the ill do: 100 + 0.2 x 1,000 = 300, for 0.2 x 9 + 0.8 x 10 - 0.01 = 9.79.
At 1,000 a unit of health the test gains 9,490 - 8,880 = 610, so it is worth up to 710.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import costq
from costq.comparison import economics
from costq.comparison.evidence import Evidence
from costq.evaluation.estimate import stacked
from tests.comparison.test_economics import plane
from tests.engine.worlds import fit, patients, share_with, spec_of

CONSEQUENCES = {
    "found": {"cost": 1000, "health": 9},
    "missed": {"cost": 3000, "health": 7},
    "needless": {"cost": 800, "health": 9.9},
    "spared": {"health": 10},
}
VALUES = {"consequences": CONSEQUENCES, "willingness": 1000, "harms": {"Scan": 0.01}}
TOTALS = ["total_cost", "health", "net_monetary_benefit"]
UNTESTED = "Always stop"


@pytest.fixture(scope="module")
def compared(perfect_scan):
    return perfect_scan.compare(perfect_scan.policy(**VALUES), methods=False)


def test_the_totals_reach_every_table(perfect_scan, compared):
    policy, tested = perfect_scan.policy(**VALUES), [300, 9.79, 9490, 1, 1]
    metrics = [*TOTALS, "sensitivity", "specificity"]
    for table in (
        perfect_scan.evaluate(policy),
        costq.validate(policy, perfect_scan.cohort_),
        compared.measures().loc["COST-Q"],
    ):
        assert table.loc[metrics, "estimate"].tolist() == pytest.approx(tested)
        assert table.loc["cost", "estimate"] == pytest.approx(100)
    ends = perfect_scan.frontier(**VALUES).iloc[[0, -1]][metrics].to_numpy()
    assert ends == pytest.approx(np.array([[840, 9.72, 8880, 1, 0], tested]))


def test_rows_are_added_only_where_they_mean_something(perfect_scan):
    def added(**goal):
        table = perfect_scan.evaluate(perfect_scan.policy(budget=100, **goal))
        return [name for name in table.index[5:] if not name.startswith("path: ")]

    assert added() == []
    assert added(recall=0.9) == ["sensitivity", "specificity"]


def test_a_paired_interval_of_total_cost(compared):
    """The test costs everyone 100, and saves the well 800."""
    saved = pd.Series(np.where(np.arange(2000) % 5 == 0, 100, -700))
    gap = compared.measures(reference=UNTESTED).loc["COST-Q", "total_cost"]
    assert gap["estimate"] == pytest.approx(-540)
    assert gap["upper"] - gap["estimate"] == pytest.approx(1.96 * saved.sem(), rel=0.03)


def test_dominance_goes_by_total_cost_and_not_the_price_of_tests(compared):
    row = compared.cost_effectiveness(reference=UNTESTED).loc["COST-Q"]
    assert (row["status"], row["cost"], row["effect"]) == (
        "dominant",
        *map(pytest.approx, (300, 9.79)),
    )


def test_the_tornado(compared):
    table = compared.tornado(reference=UNTESTED, ranges={"Price: scan": (0, 900)})
    assert table.index[:2].tolist() == ["price: Scan", "cost: needless"]
    expected = {
        "price: Scan": (710, -190),
        "cost: needless": (450, 770),
        "cost: missed": (610, 610),
        "health: spared": (590, 630),
        "harm: Scan": (612.5, 607.5),
        "willingness": (592.5, 627.5),
    }
    for name, ends in expected.items():
        assert table.loc[name, ["at_low", "at_high"]].tolist() == pytest.approx(ends), name
    assert table.loc["price: Scan", "switch_above"] == pytest.approx(710)
    assert table.loc["cost: needless", "switch_below"] == pytest.approx(37.5)
    assert table.loc["price: Scan", ["best", "best_above"]].tolist() == ["COST-Q", UNTESTED]
    assert table.loc["willingness", ["switch_below", "switch_above"]].isna().all()


def test_the_highest_price_is_where_the_policy_stops_ordering(perfect_scan, compared):
    curve = compared.price_curves()
    highest = curve["highest_price"].iloc[0]
    assert highest == pytest.approx(710, rel=0.05)
    assert curve["share"].tolist() == (curve["price"] <= highest).tolist()
    for price, tested in ((0.99 * highest, "Scan"), (1.01 * highest, None)):
        policy = perfect_scan.policy(costs={"Scan": price}, **VALUES)
        assert policy.recommend({"ward": 1}).next_test == tested


def test_a_price_curve_gives_the_share_of_the_policy_learned_at_that_price():
    """On few patients a policy drops its negligible branches, and so must the curve."""
    table = patients(200, (1.2, 0.8))
    model = fit(table, spec_of(10, 30), evaluation_folds=2, folds=2)
    cells = {"missed": {"cost": 800}, "needless": {"cost": 200}}
    curves = model.compare(model.policy(consequences=cells), methods=False).price_curves()
    for row in curves.itertuples():
        policy = model.policy(consequences=cells, costs={row.test: row.price})
        assert row.share == pytest.approx(share_with(policy.apply(table), row.test), abs=0.005)


def test_a_years_budget_impact(perfect_scan, compared):
    year = compared.budget_impact(5000, reference=UNTESTED).loc["COST-Q", "estimate"]
    assert year.to_dict() == pytest.approx(
        {
            "cost": 500_000,
            "later_cost": -3_200_000,
            "total_cost": -2_700_000,
            "health": 350,
            "procedures_done": -4000,
            "cases_missed": 0,
        }
    )
    untested = perfect_scan.compare(perfect_scan.policy(budget=0), methods=False).budget_impact(
        5000
    )
    assert untested.loc[("COST-Q", "cost"), "estimate"] == pytest.approx(-500_000)
    assert "total_cost" not in untested.loc["COST-Q"].index


def test_the_value_of_information_is_the_normal_loss_integral():
    two = plane({"old": (0, 0), "new": (100, 0.012)}, [0, 0, 0, 0.004**2])
    table = economics.value_of_information(two, np.array([10_000.0]))
    lead, spread = 20, 40
    expected = spread * norm.pdf(lead / spread) - lead * norm.sf(lead / spread)
    assert table["per_patient"].iloc[0] == pytest.approx(expected, rel=0.05)
    assert table[["best", "chance"]].iloc[0].tolist() == [
        "new",
        pytest.approx(norm.cdf(0.5), abs=0.02),
    ]


def test_a_choice_beyond_doubt_leaves_nothing_to_learn(compared):
    table = compared.value_of_information(5000, willingness=[1000])
    assert table[["per_patient", "population"]].iloc[0].tolist() == [0, 0]
    assert table["chance"].iloc[0] == 1


def test_heormodel_agrees_from_a_bootstrap_of_the_patients(binary_model):
    """Its draws are resampled patients, so this checks our normal draws as well as our sums."""
    from heormodel import Outcomes, cea, voi

    cells = {"missed": {"cost": 6000, "health": -0.3}, "needless": {"cost": 1500, "health": -0.01}}
    policy = binary_model.policy(consequences=cells, willingness=50_000)
    panels = ["Always stop", "Always PHI", "Always MPS", "Always test all"]
    scores = Evidence.of(binary_model.compare(policy, methods=False))._scores
    counts = np.random.default_rng(0).multinomial(743, np.full(743, 1 / 743), 4000) / 743
    costs, healths = (
        {name: getattr(scores[name], part) for name in panels} for part in ("total_cost", "health")
    )
    draws = Outcomes.from_wide(
        *(
            pd.DataFrame({n: counts @ e.scores[:, 0] for n, e in own.items()})
            for own in (costs, healths)
        )
    )
    both = stacked([*costs.values(), *healths.values()])
    both = both.population.estimate(both.scores)  # a bootstrap of scores sees sampling alone
    ours = economics.Plane(
        panels, *np.split(both.value, 2), lambda s: both.combined(s).covariance, 1
    )
    ranked = economics.incremental(ours)
    amounts = ranked["ratio"].dropna().to_numpy()  # where the choice changes, and so is in doubt
    assert len(amounts)
    doubt = economics.value_of_information(ours, amounts)["per_patient"]
    assert doubt.tolist() == pytest.approx(voi.evpi(draws, amounts).tolist(), rel=0.15)
    chances = economics.acceptability(ours, amounts).pivot(index="willingness", columns="policy")
    assert chances["chance"][panels].to_numpy() == pytest.approx(cea.ceac(draws, amounts), abs=0.05)
    theirs = cea.icer_table(ranked[["cost", "effect"]])
    assert ranked["ratio"].tolist() == pytest.approx(theirs["icer"].tolist(), nan_ok=True)
    assert (
        ranked["status"].str.endswith("dominated").tolist() == (theirs["status"] != "ND").tolist()
    )


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda c: c.tornado(ranges={"cost: mised": (1, 2)}), "Did you mean 'cost: missed'"),
        (lambda c: c.tornado(ranges={"price: Scan": (200, 100)}), "the lower first"),
        (lambda c: c.tornado(ranges={"price: Scan": (-1, 100)}), "not below 0"),
        (lambda c: c.tornado(ranges={"price: Scan": 100}), "two numbers"),
        (lambda c: c.tornado(ranges={"price: Scan": (0, np.nan)}), "two numbers"),
        (lambda c: c.budget_impact("many"), "number of patients"),
        (lambda c: c.value_of_information(-1), "number of patients"),
    ],
)
def test_faulty_questions_are_refused(compared, ask, message):
    with pytest.raises(costq.InputError, match=message):
        ask(compared)


@pytest.mark.parametrize("question", ["tornado", "value_of_information"])
def test_questions_about_totals_need_consequences(perfect_scan, question):
    with pytest.raises(costq.InputError, match="consequences"):
        getattr(perfect_scan.compare(perfect_scan.policy(budget=100), methods=False), question)()
