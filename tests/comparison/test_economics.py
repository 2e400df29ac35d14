import numpy as np
import pytest
from scipy.stats import norm

from costq.comparison import economics


def plane(points, variances=None):
    """From {name: (cost, effect)}; `variances` are of the costs, then the effects."""
    cost, effect = np.array(list(points.values()), dtype=float).T
    covariance = np.diag(np.zeros(2 * len(points)) if variances is None else variances)
    return economics.Plane(list(points), cost, effect, lambda sums: sums @ covariance @ sums.T, 1)


POINTS = {
    "none": (0, 0),
    "poor value": (40, 1),
    "good": (60, 3),
    "twin": (60, 3),
    "wasteful": (80, 2),
    "best": (160, 4),
}


def test_dominance_stands_in_place_of_ratios():
    table = economics.incremental(plane(POINTS))
    assert table[["status", "against"]].to_numpy().tolist() == [
        ["cheapest", ""],
        ["extendedly dominated", "good"],
        ["efficient", "none"],
        ["same", "good"],
        ["dominated", "good"],
        ["efficient", "good"],
    ]
    assert table["ratio"].dropna().to_dict() == {"good": 20, "best": 100}


def test_against_a_reference_no_ratio_is_negative():
    table = economics.against(plane(POINTS), list(POINTS).index("wasteful"))
    assert table.loc["good", "status"] == "dominant"
    assert table.loc["none", "status"] == "costs less, gains less"
    assert table.loc["best", "status"] == "costs more, gains more"
    assert table["ratio"].dropna().to_dict() == {"none": 40, "poor value": 40, "best": 40}
    assert economics.against(plane(POINTS), 2).loc["wasteful", "status"] == "dominated"


def test_a_ratios_interval_follows_the_gains():
    two = {"old": (0, 0), "new": (100, 10)}
    reach = 1.959964 * 2
    assert plane(two, [0, 0, 0, 4]).ratio(0, 1) == pytest.approx(
        (10, 100 / (10 + reach), 100 / (10 - reach))
    )
    unsure = economics.incremental(plane(two, [0, 0, 0, 36])).loc["new"]
    assert unsure["lower"] == pytest.approx(100 / (10 + 3 * reach))
    assert unsure["upper"] == np.inf
    assert not unsure["effects_differ"]


def test_the_chance_of_being_best_is_a_normal_probability():
    two = plane({"old": (0, 0), "new": (1e5, 0.01)}, [0, 0, 0, 0.004**2])
    amounts = np.array([5e6, 1e7, 2e7])
    chances = economics.acceptability(two, amounts).query("policy == 'new'")["chance"]
    assert chances.tolist() == pytest.approx(norm.cdf((0.01 - 1e5 / amounts) / 0.004), abs=0.025)


def test_equal_policies_share_the_chance():
    chances = economics.acceptability(plane(POINTS), np.array([50.0])).set_index("policy")["chance"]
    assert chances[chances > 0].to_dict() == {"good": 0.5, "twin": 0.5}
