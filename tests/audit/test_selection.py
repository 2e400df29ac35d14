"""One weight for each patient: verification, a prevalence and sampling weights."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import costq
from costq.audit.audit import audit
from costq.audit.screening import screen
from costq.evaluation.estimate import Population
from tests.audit.test_testing_check import cohort_of, records


def liver_scans(**keys):
    """Drum and Christacopoulos's counts: ill, well and unverified, for each result of the scan."""
    counts = {"abnormal": (231, 32, 166), "normal": (27, 54, 140)}
    table = pd.concat(
        pd.DataFrame({"scan": scan, "y": np.repeat([1, 0, np.nan], own), "x": 1})
        for scan, own in counts.items()
    )
    return cohort_of(table, tests=[{"name": "Scan", "columns": ["scan"], "cost": 1}], **keys)


def population_of(cohort):
    sample = screen(cohort).sample
    return Population.of(sample, np.arange(len(sample)) % 2)


def sensitivity(cohort):
    everyone, ill = population_of(cohort), cohort.outcome[:, None]
    return everyone.estimate(ill * (cohort.values[:, 1:] == 0)) / everyone.estimate(ill)


def note(cohort, code):
    found = audit(cohort)
    return next((own for own in (*found.warnings, *found.notes) if own.code == code), None)


def test_the_liver_scans_come_out_as_by_begg_and_greenes():
    found, missed = 429 * 231 / 263, 221 * 27 / 81
    share = found / (found + missed)
    error = share * (1 - share) * np.sqrt(650 / (429 * 221) + 32 / (231 * 263) + 54 / (27 * 81))
    cohort = liver_scans()
    assert (len(cohort), len(cohort.unverified)) == (344, 306)
    assert sensitivity(cohort).value == pytest.approx(share, abs=0.001)
    assert sensitivity(cohort).error == pytest.approx(error, rel=0.03)
    assert sensitivity(liver_scans(correct_for_verification=False)).value == pytest.approx(
        231 / 258
    )


def test_weighting_the_verified_recovers_the_prevalence_with_honest_errors():
    runs, gaps, naive = 40, [], []
    truth = records(400_000)["y"].mean()
    for seed in range(runs):
        table, coin = records(400, seed), np.random.default_rng([seed, 1]).random(400)
        worry = table[["x", "a", "b"]].sum(axis=1)
        cohort = cohort_of(table.assign(y=table["y"].where(coin < 0.2 + 0.8 * expit(2 * worry))))
        estimate = population_of(cohort).estimate(cohort.outcome[:, None])
        gaps.append((estimate.value - truth) / estimate.error)
        naive.append((cohort.outcome.mean() - truth) / estimate.error)
    assert np.mean(gaps) == pytest.approx(0, abs=3 / np.sqrt(runs))
    assert np.std(gaps) == pytest.approx(1, abs=3 / np.sqrt(2 * runs))
    assert np.mean(naive) > 2


def test_patients_who_are_never_verified_are_named_and_stood_for_by_nobody():
    table = records(1000).round(1)
    cohort = cohort_of(table.assign(y=table["y"].where(table["x"] > -0.5)))
    said = note(cohort, "never-verified")
    assert said.counts["rows"] == pytest.approx((table["x"] <= -0.5).sum(), rel=0.05)
    assert "'x' of -0.5 or below" in said
    assert screen(cohort).sample.weight.max() < 3
    seldom = (table["x"] > -0.5) | (table.index % 8 == 0)
    assert note(cohort_of(table.assign(y=table["y"].where(seldom))), "never-verified") is None


@pytest.mark.parametrize(
    ("verified", "who"),
    [(lambda t: t["b"].notna(), "no B"), (lambda t: t["ward"] != "east", "unseen value of 'ward'")],
)
def test_other_kinds_of_patient_who_are_never_verified(verified, who):
    table = records(600).assign(ward=["north", "south", "east"] * 200)
    cohort = cohort_of(table.assign(y=table["y"].where(verified(table))), baseline=["x", "ward"])
    assert who in note(cohort, "never-verified")


def test_one_row_with_nearly_all_the_weight_raises_no_false_alarm():
    cohort = cohort_of(records(500).assign(w=[1e306] + [1e300] * 499), weight="w")
    assert not screen(cohort).check.found


def test_a_given_prevalence_is_met_exactly_and_has_no_error():
    table = records(600).assign(w=lambda t: 1 + (t["x"] > 0))
    cohort = cohort_of(table, prevalence=0.05, weight="w")
    estimate = population_of(cohort).estimate(cohort.outcome[:, None])
    assert (estimate.value, estimate.error) == (pytest.approx(0.05), pytest.approx(0))
    weight = screen(cohort).sample.weight[cohort.outcome == 1]
    assert weight.max() / weight.min() == pytest.approx(2)


def test_scaling_all_weights_changes_nothing():
    table = records(300).assign(w=lambda t: 1 + 2 * t["y"] + (t["x"] > 0))
    table.loc[::4, "y"] = np.nan

    def figures(factor):
        cohort = cohort_of(table.assign(w=factor * table["w"]), weight="w")
        model = costq.CostQ(evaluation_folds=2, folds=2).fit(cohort)
        return model.evaluate(model.policy(budget=0.01))

    pd.testing.assert_frame_equal(figures(1), figures(1234.5), rtol=1e-6)


def test_a_sample_that_looks_built_is_asked_about():
    table = records(900).groupby("y").head(150)
    assert note(cohort_of(table), "sample-looks-built").counts == {"cases": 150, "controls": 150}
    assert note(cohort_of(table, prevalence=0.1), "sample-looks-built") is None
    assert note(cohort_of(table[1:]), "sample-looks-built") is None


def test_a_few_huge_weights_are_warned_of_with_the_effective_size():
    weight = np.where(np.arange(500) < 3, 100, 1)
    said = note(cohort_of(records(500).assign(w=weight), weight="w"), "uneven-weights")
    assert said.counts == {"effective_patients": round(weight.sum() ** 2 / (weight @ weight))}
    assert note(cohort_of(records(500), prevalence=0.001), "uneven-weights") is None


def test_a_row_with_a_weight_of_0_is_left_out():
    cohort = cohort_of(records(100).assign(w=np.arange(100) // 10), weight="w")
    assert cohort.index.tolist() == list(range(10, 100))


@pytest.mark.parametrize(
    ("cell", "words"),
    [(-2, "'-2'.* is negative"), (None, "blank in row 7"), ("heavy", "'heavy'.*number")],
)
def test_a_bad_weight_is_refused_by_its_row(cell, words):
    with pytest.raises(costq.InputError, match=words):
        cohort_of(records(60).assign(w=[cell if k == 7 else 1 for k in range(60)]), weight="w")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        *(({"prevalence": bad}, "between 0 and 1") for bad in (0, 1, 12, -0.1, "12%", np.nan)),
        ({"weight": "x"}, "one role"),
        ({"weight": "absent"}, "no column 'absent'"),
        ({"weight": "nothing"}, "above 0"),
        ({"correct_for_testing": "yes"}, "true or false"),
        ({"outcome": "z", "prevalence": 0.1}, "measured"),
    ],
)
def test_bad_keys_are_refused(keys, words):
    with pytest.raises(costq.InputError, match=words):
        cohort_of(records(60).assign(z=range(60), nothing=0), **keys)


def test_validation_weights_the_other_hospitals_verified_patients():
    cohort = liver_scans()
    model = costq.CostQ(evaluation_folds=0).fit(liver_scans(correct_for_verification=False))
    policy = model.policy(cost_weight=0, loss="decision", threshold=0.6)
    needless, missed = 429 * 32 / 263, 221 * 27 / 81
    loss = costq.validate(policy, cohort).loc["prediction_loss", "estimate"]
    assert loss == pytest.approx((0.6 * needless + 0.4 * missed) / 650, abs=0.001)


def test_the_audit_judges_the_population_where_the_tested_were_oversampled():
    """Sampling by who had B must not pass for thin support, for a lean by site, or for overlap."""
    rng = np.random.default_rng(5)
    table = records(12_000).assign(site=rng.choice(["north", "south"], 12_000))
    chance = np.where(table["b"].notna() & (table["site"] == "north"), 1, 0.1)
    drawn = table.assign(w=1 / chance)[rng.random(len(table)) < chance]
    weighted = audit(cohort_of(drawn, weight="w", subgroups=["site"]))
    assert weighted.decisions["mean_weight"].tolist() == pytest.approx([1] * 4, abs=0.12)
    assert [own.code for own in weighted.warnings] == ["uneven-weights"]
    assert note(cohort_of(drawn, subgroups=["site"]), "testing-follows-subgroup")


def test_patients_who_were_seldom_tested_are_out_of_reach_however_they_were_sampled():
    rng = np.random.default_rng(5)
    table = records(8000).assign(b=rng.normal(size=8000), x=rng.integers(2, size=8000))
    table["b"] = table["b"].where(rng.random(8000) < np.where(table["x"], 0.8, 0.02))
    chance = np.where(table["b"].notna(), 1, 0.1)
    drawn = table.assign(w=1 / chance)[rng.random(len(table)) < chance]
    found = audit(cohort_of(drawn, weight="w")).decisions.set_index("decision")
    assert found.loc["B first", "out_of_reach"] == pytest.approx(0.5, abs=0.05)


def test_a_lean_among_the_verified_alone_is_not_blamed_on_clinicians_only():
    table = records(3000)
    known = np.random.default_rng(5).random(3000) < np.where(table["b"] > 0, 0.95, 0.15)
    cohort = cohort_of(table.assign(y=table["y"].where(known)), correct_for_verification=False)
    assert "leaving out the rows with no outcome" in note(cohort, "testing-follows-outcome")
