import math

import pytest

from costq import InputError
from costq.prostate import pcpt_risk, prostate_health_index

FLAGS = ["abnormal_dre", "prior_negative_biopsy", "african_american", "family_history"]


@pytest.mark.parametrize(
    ("version", "no_flags", "all_flags"), [("1.0", 0.07845, 0.54572), ("2.0", 0.05900, 0.39536)]
)
def test_reference_values(version, no_flags, all_flags):
    assert pcpt_risk(psa=4, age=65, version=version) == pytest.approx(no_flags, abs=5e-6)
    everything = dict.fromkeys(FLAGS, True)
    risk = pcpt_risk(psa=8, age=70, version=version, **everything)
    assert risk == pytest.approx(all_flags, abs=5e-6)


@pytest.mark.parametrize(
    ("flag", "log_odds_ratio", "low", "high"),
    [
        ("abnormal_dre", 1.00083, -0.03865, 0.40068),
        ("prior_negative_biopsy", -0.36335, -0.45533, -0.21410),
        ("african_american", 0.96039, 0.12173, 1.04175),
        ("family_history", 0, 0.27197, 0.22467),
    ],
)
def test_each_flag_has_its_own_coefficient(flag, log_odds_ratio, low, high):
    odds = 0.07845 / (1 - 0.07845) * math.exp(log_odds_ratio)
    assert pcpt_risk(psa=4, age=65, **{flag: True}) == pytest.approx(odds / (1 + odds), abs=2e-5)
    low, high = math.exp(-1.42152 + low), math.exp(-2.55328 + high)
    risk = pcpt_risk(psa=4, age=65, version="2.0", **{flag: True})
    assert risk == pytest.approx(high / (1 + low + high), abs=2e-5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"psa": 0}, "above 0 and up to 50"),
        ({"psa": 50.1}, "PSA is 50.1"),
        ({"psa": math.nan}, "PSA is nan"),
        ({"psa": "4"}, "PSA is '4'"),
        ({"age": 54}, "from 55 to 90"),
        ({"age": 91}, "Age is 91"),
        ({"age": None}, "Age is None"),
        ({"abnormal_dre": "no"}, "True or False"),
        ({"version": "3"}, "no PCPT version"),
    ],
)
def test_refuses_what_the_calculator_does_not_cover(change, words):
    with pytest.raises(InputError, match=words):
        pcpt_risk(**{"psa": 4, "age": 65, **change})


def test_the_ends_of_the_ranges_are_allowed():
    assert pcpt_risk(psa=50, age=90) > pcpt_risk(psa=0.1, age=55)


def test_phi():
    assert prostate_health_index(p2psa=15, free_psa=0.75, psa=4) == 40
    with pytest.raises(InputError, match="above 0"):
        prostate_health_index(p2psa=15, free_psa=0, psa=4)
    with pytest.raises(InputError, match="percentage"):
        prostate_health_index(p2psa=15, free_psa=18, psa=4)
