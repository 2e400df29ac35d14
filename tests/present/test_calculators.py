"""Scores worked out on the patient form."""

from dataclasses import replace

import pytest

from costq import InputError
from costq.policy.facts import facts_of
from costq.present.patient.calculators import scores_in

FLAGS = ("abnormal_dre", "prior_negative_biopsy", "african_american", "family_history")
MAN = {"psa": "8,0 ng/mL", "age": "70", **dict.fromkeys(FLAGS, "Yes")}


@pytest.fixture(scope="module")
def facts(binary_model):
    return facts_of(binary_model.policy(budget=300))


def with_pcpt(facts, label, marks=(1, 6, 11, 18, 80)):
    schema = replace(facts.schema, spec=replace(facts.spec, labels={"PCPT": label}))
    columns = (replace(facts.columns[0], marks=marks), *facts.columns[1:])
    return scores_in(replace(facts, schema=schema, columns=columns))


def test_each_version_gives_its_own_risk_and_is_named(facts):
    first, second = (c.work_out(MAN) for c in with_pcpt(facts, "PCPT")["PCPT"].calculators)
    assert (first[0], second[0]) == (54.6, 39.5)
    assert "PCPT 1.0" in first[1]
    assert "PCPTRC 2.0" in second[1]


def test_the_records_own_version_comes_first_and_the_other_warns(facts):
    own, other = with_pcpt(facts, "PCPTRC 2.0 risk")["PCPT"].calculators
    assert own.title.startswith("PCPTRC 2.0")
    assert not own.caution
    assert "The records used PCPTRC 2.0" in other.work_out(MAN)[1]


def test_the_score_takes_the_scale_of_the_records(facts):
    score = with_pcpt(facts, "PCPT", marks=(0.01, 0.06, 0.11, 0.18, 0.8))["PCPT"]
    assert score.calculators[0].work_out(MAN)[0] == 0.546
    with pytest.raises(InputError, match="from 0 to 1"):
        score.check("PCPT", 12.0)


def test_no_calculator_is_offered_for_another_quantity(facts, continuous_model):
    assert "PCPT" not in with_pcpt(facts, "PCPT risk of any cancer")
    assert "PCPT" not in with_pcpt(facts, "PCPT", marks=(-4, -3, -2, -1, 1))
    assert scores_in(facts_of(continuous_model.policy(budget=20))) == {}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"age": "45"}, "Age is 45. .* 55 to 90"),
        ({"psa": "51"}, "up to 50"),
        ({"psa": "4 mmol/L"}, "unit"),
        ({"psa": ""}, "PSA is blank"),
        ({"abnormal_dre": None}, r"\(DRE\) is blank"),
    ],
)
def test_nothing_is_assumed_or_out_of_range(facts, change, message):
    with pytest.raises(InputError, match=message):
        scores_in(facts)["PCPT"].calculators[0].work_out(MAN | change)


def test_phi_from_its_assays(facts):
    (phi,) = scores_in(facts)["PHI"].calculators
    assert phi.work_out({"p2psa": "15", "free_psa": "0.75", "psa": "4"})[0] == 40
