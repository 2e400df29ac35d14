"""Each lesson really shows what it says."""

import numpy as np
import pytest

from costq.simulation import lessons, robustness
from costq.simulation.oracle import best_policy


def test_the_fully_tested_are_sicker_unless_testing_is_random():
    random, selective = lessons.who_is_tested(0), lessons.who_is_tested(1)
    assert random.diseased_if_fully_tested == pytest.approx(random.diseased, abs=0.01)
    assert selective.diseased_if_fully_tested > selective.diseased + 0.05
    assert selective.shares[lessons.BOTH].is_monotonic_increasing


@pytest.mark.parametrize("selectivity", [0, 1, 2])
def test_weighting_mends_what_the_shortcut_gets_wrong(selectivity):
    treated = lessons.score_a_rule(selectivity, 0.15)
    assert lessons.is_biased(treated) == {"fully tested": selectivity > 0, "weighted": False}
    assert treated["weighted"].mean() == pytest.approx(treated["truth"].mean(), abs=0.015)


@pytest.mark.parametrize("prices", [(100, 400), (500, 300), (700, 900)])
def test_working_backward_finds_the_best_policys_first_step(prices):
    patients = lessons.WORLD.patients(150, 1)
    costs = dict(zip(["PHI", "MPS"], prices, strict=True))
    best = best_policy(lessons.WORLD, cost_weight=lessons.COST_WEIGHT, costs=costs)
    expected = best.walk(patients)["path"].str[:3]
    openings = [lessons.work_backward(score, prices).best for score in patients.values[:, 0]]
    found = [list(costs)[opening.test] if opening else "" for opening in openings]
    assert np.mean(expected == found) > 0.98  # the oracle interpolates on a grid


@pytest.mark.parametrize("blindness", [0, 0.25, 0.5, 0.75, 1])
def test_one_sound_model_is_enough(blindness):
    for worth in (robustness.mean_worth(blindness, 0), robustness.mean_worth(0, blindness)):
        assert not lessons.is_biased(worth)["both"]
        assert worth["both"].mean() == pytest.approx(worth["truth"].mean(), rel=0.04)


def test_a_broken_model_fails_alone_and_two_fail_together():
    def biased(*blindness):
        return [k for k, off in lessons.is_biased(robustness.mean_worth(*blindness)).items() if off]

    assert biased(0, 0) == []
    assert biased(1, 0) == ["ordering"]
    assert biased(0, 1) == ["contrast"]
    assert biased(1, 1) == ["ordering", "contrast", "both"]
    worth = robustness.mean_worth(1, 1).mean()
    assert worth["both"] > 1.15 * worth["truth"]


def test_a_sound_model_follows_the_truth_and_a_broken_one_is_flat():
    sound, broken = robustness.model_curves(0, 0), robustness.model_curves(1, 1)
    np.testing.assert_allclose(sound["chance"], sound["true_chance"], atol=0.01)
    np.testing.assert_allclose(sound["worth"], sound["true_worth"], atol=40)
    np.testing.assert_allclose(broken[["chance", "worth"]].std(), 0, atol=1e-9)


@pytest.mark.parametrize("odds_ratio", [1, 3])
def test_a_hunch_misleads_the_papers_weights_and_not_the_corrected_ones(odds_ratio):
    hospitals = lessons.score_under_a_hunch(odds_ratio)
    biased = lessons.is_biased(hospitals.drop(columns="found"))
    assert biased == {"fully tested": True, "paper": odds_ratio > 1, "corrected": False}
    assert hospitals["found"].mean() == pytest.approx(float(odds_ratio > 1), abs=0.1)
