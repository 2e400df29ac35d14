"""Refits on resampled patients, and the learning curve."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from costq.comparison import refits
from costq.comparison.evidence import Evidence, Refitted
from costq.comparison.firmness import PatientFirmness, firmness
from costq.policy.policy import fitted_policy
from costq.present import firmness as say
from costq.present.measure_words import Words
from tests.engine.worlds import fit, patients, spec_of, training_of, with_outcome


def compared(records, spec, **goal):
    model = fit(records, spec, evaluation_folds=2, n_jobs=1)
    return Evidence.of(model.compare(model.policy(**goal), methods=False))


@pytest.fixture(scope="module")
def plain():
    """A tells much and B nothing."""
    return compared(patients(400, effects=(2.5, 0)), spec_of(10, 100), cost_weight=0.001)


@pytest.fixture(scope="module")
def refitted(plain):
    return plain.refitted()


def test_a_plain_choice_is_firm(refitted):
    firm = refitted.firmness
    assert firm.steps.loc["none", "firm"] > 0.9
    assert firm.same_path > 0.9
    assert firm.same_action is None
    assert firm.of_patient({"x": 0.3}).votes == {"A": 20}
    assert "A" not in firm.of_patient({"x": 0.3}, unavailable="A").votes


def test_a_choice_that_noise_made_is_not_called_firm():
    """A and B are the same test twice, so only chance prefers one.

    The number of refits that prefer A is then about even over 0 to 20. So 4 cohorts in 21 look
    firm all the same, and the policy's own choice gets three votes in four.
    """
    shares = []
    for seed in range(5):
        table = patients(200, effects=(0, 0, 0), seed=seed)
        hidden = table.pop("c")
        table = table.assign(a=hidden + table["a"] / 2, b=hidden + table["b"] / 2)
        records = with_outcome(table, 2 * hidden, seed)
        firm = compared(records, spec_of(10, 10), cost_weight=0.006).firmness()
        shares.append(firm.steps.loc["none"])
    same, firm = pd.DataFrame(shares).mean()[["same", "firm"]]
    assert same < 0.88  # two standard errors above three in four
    assert firm < 0.5


def test_on_complete_records_the_shares_are_those_of_applying_each_policy():
    table, goal = patients(300), {"budget": 20, "threshold": 0.4}
    models = [fit(own, spec_of(10, 30)) for own in (table, patients(200, seed=1), table[:150])]
    own, *others = (model.policy(**goal) for model in models)
    firm = firmness(training_of(models[0]), fitted_policy(own), list(map(fitted_policy, others)))
    walked = own.apply(table)
    same = np.mean([other.apply(table)["path"] == walked["path"] for other in others])
    assert 0 < same < 1
    assert firm.same_path == pytest.approx(same)
    seen = table.assign(
        **{t.lower(): table[t.lower()].where(walked["path"].str.contains(t)) for t in "AB"}
    )
    alike = [firm.of_patient(row.dropna().to_dict()).same_action for _, row in seen.iterrows()]
    assert firm.same_action == pytest.approx(np.mean(alike) / 2)
    assert firm.same_action < 1


def test_a_resample_draws_whole_patients_and_keeps_a_given_prevalence():
    sample = training_of(fit(patients(200), spec_of(10, 30, prevalence=0.05))).sample
    paired = replace(sample, patient=np.arange(200) // 2)
    drawn = refits.resample(paired, np.random.default_rng(0))
    copies = np.bincount(drawn.patient, minlength=100)
    assert (len(drawn), set(copies % 2)) == (200, {0})
    assert 25 < (copies == 0).sum() < 50
    assert np.average(drawn.outcome, weights=drawn.weight) == pytest.approx(0.05)


def test_smaller_folds_are_nested_and_never_meet_their_held_out_patients(plain):
    evaluator = plain._evaluator
    quarter, half = refits.smaller_folds(evaluator, fitted_policy(plain.policy).goal, None)
    folds = zip(quarter.planners, half.planners, evaluator.held_out.planners, strict=True)
    for planners in folds:
        few, more, most = (set(own.training.sample.patient) for own in planners)
        assert few < more < most


def test_the_curve_ends_at_the_policys_own_figure(plain, refitted):
    curve = refitted.curve
    assert curve.index.tolist() == [50, 100, 200]
    own = plain.measures().loc[("COST-Q", "total_loss"), "estimate"]
    assert curve["estimate"].iloc[-1] == pytest.approx(own)
    assert curve["estimate"].iloc[0] > own
    assert curve["change"].iloc[1:].tolist() == pytest.approx(np.diff(curve["estimate"]))


def test_too_few_patients_give_no_curve(plain):
    small = compared(patients(120), spec_of(10, 30), budget=20)
    curve = small.learning_curve()
    assert len(curve) == 1
    assert "too few" in say.curve_sentence(Refitted(None, curve, None), Words.of(small.policy))


@pytest.mark.parametrize(
    ("lead", "said"),
    [
        ([-0.2, -0.25, -0.15], "at most about 0.030, beside the 0.200"),
        ([-0.04, -0.05, -0.03], "no useful guide"),
        ([-0.02, -0.05, 0.01], "cannot say what twice the patients would bring"),
    ],
)
def test_the_outlook_takes_the_far_end_of_the_last_doubling(plain, refitted, lead, said):
    curve = refitted.curve.assign(change=-0.01, change_lower=-0.03, change_upper=0.01)
    made_up = replace(refitted, curve=curve, lead=np.array(lead))
    assert said in say.curve_sentence(made_up, Words.of(plain.policy))


def test_a_patients_sentence_counts_the_dissent(plain):
    own = PatientFirmness("A", True, 20, {"A": 12, None: 5, "B": 3}, None)
    assert say.patient_sentence(own, Words.of(plain.policy)) == (
        "In 12 of 20 refits, this patient's next test is the same. Of the rest, 5 would stop and "
        "3 would order B."
    )
