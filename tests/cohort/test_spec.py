import re
import tomllib

import pytest

from costq import InputError, Spec
from tests.cohort.samples import KEYS, as_file, spec

BLOOD, URINE = KEYS["tests"]
FULL = {
    "title": 'Zürich "clinic"',
    "event": [7, 8],
    "missing": ["?", -99],
    "missing_by_column": {"psa": [0]},
    "day_first": False,
    "units": {"psa": "ng/mL"},
    "tests": [BLOOD | {"cost": 0, "date": "when"}, URINE | {"requires": ["Blood"]}],
}


def test_every_key_survives_toml_and_dict():
    full = spec(**FULL)
    assert (full.event, full.missing, full.day_first) == (("7", "8"), ("?", "-99"), False)
    assert Spec.from_dict(full.to_dict()) == full
    assert Spec.from_dict(tomllib.loads(full.to_toml())) == full


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_spec_loads_however_it_was_saved(encoding, line_end, tmp_path):
    path = tmp_path / "spec.toml"
    path.write_bytes(spec(**FULL).to_toml().replace("\n", line_end).encode(encoding))
    assert Spec.load(path) == spec(**FULL)


def test_an_encoding_that_would_be_garbled_is_refused():
    with pytest.raises(InputError, match="Save it as UTF-8"):
        Spec.load(as_file(spec(title="Клиника").to_toml().encode("cp1251")))


def test_names_take_one_spelling():
    tests = [BLOOD, URINE | {"requires": "blood"}]
    loose = spec(categorical=["SEX"], labels={"Age ": "Age"}, tests=tests)
    assert (loose.categorical, loose.labels) == (("sex",), {"age": "Age"})
    assert loose.tests[1].requires == ("Blood",)


@pytest.mark.parametrize("price", [-1, float("inf"), float("nan"), "12", True, [1], 10**400])
def test_a_bad_price_is_refused(price):
    with pytest.raises(InputError, match="`cost` of test 'Blood'"):
        spec(tests=[BLOOD | {"cost": price}])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"baselines": ["age"]}, "Did you mean 'baseline'?"),
        ({"tests": [BLOOD | {"costs": 1}]}, "Did you mean 'cost'?"),
        ({"tests": [BLOOD | {"currency": "EUR"}]}, "Move it above the first [[tests]]"),
        ({"tests": [BLOOD | {"cost": None}]}, "no `cost` for test 'Blood'"),
        ({"outcome": None}, "no `outcome`"),
        ({"baseline": []}, "`baseline` is empty"),
        ({"baseline": ["age", "Diagnosis"]}, "under the outcome and again under `baseline`"),
        ({"baseline": [f"x{k}" for k in range(500)]}, "the limit is 500"),
        ({"tests": []}, "takes 1 to 6"),
        ({"tests": [BLOOD | {"name": n, "columns": [n]} for n in "abcdefg"]}, "takes 1 to 6"),
        ({"tests": [BLOOD, URINE | {"name": "blood"}]}, "Two tests are named"),
        ({"tests": [BLOOD | {"name": "A > B"}]}, "cannot be named"),
        ({"tests": [BLOOD, URINE | {"requires": ["Blod"]}]}, "Did you mean 'Blood'?"),
        (
            {"tests": [BLOOD | {"requires": ["Urine"]}, URINE | {"requires": ["Blood"]}]},
            "could never be ordered",
        ),
        ({"categorical": ["age"], "numeric": ["age"]}, "Keep one"),
        ({"decimal": ";"}, '"." or ","'),
        ({"encoding": "rot13"}, "an encoding such as"),
        ({"day_first": "yes"}, "true or false"),
    ],
)
def test_a_fault_is_named_with_its_mend(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        spec(**changes)


def test_broken_toml_names_its_line(tmp_path):
    with pytest.raises(InputError, match="line 2"):
        Spec.load(as_file('outcome = "y"\nevent = yes\n'))
    with pytest.raises(InputError, match="Cannot open"):
        Spec.load(tmp_path / "absent.toml")
