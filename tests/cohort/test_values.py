import re

import numpy as np
import pandas as pd
import pytest

from costq import InputError, read_cohort
from tests.cohort.samples import (
    KEYS,
    assert_same,
    column,
    csv_text,
    edited,
    noted,
    read,
    spec,
    table,
)


def refused(message, *content, **changes):
    with pytest.raises(InputError, match=re.escape(message)):
        read(*content, **changes)


@pytest.mark.parametrize("blank", ["", " ", "NA", "N/A", "n.a.", ".", "?", "Not Done", "-", "None"])
def test_words_for_blank_mean_not_done(blank):
    assert_same(read(edited("psa", dict.fromkeys(range(2, 60, 3), blank))))


def test_none_and_a_minus_are_categories_among_words():
    assert read().schema.columns[3].categories == ("+", "++", "None")
    assert read(edited("dipstick", ["-", "+"])).has[:, 1].all()
    assert noted(read(edited("dipstick", ["-", "pos", "neg"])), "doubtful-result", "'-'")


@pytest.mark.parametrize(
    ("text", "value", "note"),
    [
        ("<0.1", 0.1, "read-as-limit"),
        ("> 200", 200, "read-as-limit"),
        ("≤.5", 0.5, "read-as-limit"),
        ("12%", 12, "unit-dropped"),
        ("4.5 ng/mL", 4.5, "unit-dropped"),
        ("4.5µg/L", 4.5, "unit-dropped"),
        ("7.1 \u00d710⁹/L", 7.1, "unit-dropped"),
        ("1,234.5", 1234.5, "thousands-separator"),
        ("1\u00a0234.5", 1234.5, "thousands-separator"),
        ("1,234", 1234, "thousands-separator"),
        ("4,5", 4.5, "other-decimal-mark"),
        ("1.2E+1", 12, None),
        ("\u22123.5", -3.5, None),
        ("(3.5)", -3.5, None),
        ("3.5-", -3.5, None),
        ("\uff14.\uff15", 4.5, None),
    ],
)
def test_numbers_as_people_write_them(text, value, note):
    cohort = read(edited("psa", {4: text}))
    assert column(cohort, "psa")[4] == value
    assert note is None or noted(cohort, note, "row 6")


@pytest.mark.parametrize(
    "slip",
    ["4..5", "4.5.1", "12O", "1,23,4", "3-5", "120/80", "1½", "10²", "4 5", "inf", "1e99", "high",
     "3 months", "1:40", "2024-01-05"],
)  # fmt: skip
def test_one_slip_is_named_and_makes_no_categories(slip):
    refused(f"In 'psa', '{slip}' (row 6) cannot be read as a number", edited("psa", {4: slip}))
    short_scale = edited("psa", [1, 2, 3, 4, 5])
    refused(f"'{slip}' (row 6)", edited("psa", {4: slip}, short_scale))


def test_two_units_are_refused():
    refused("another unit", edited("psa", {0: "4 ng/mL", 1: "5 ng/ml", 3: "140 nmol/L"}))
    refused("'140 nmol/L' (row 5)", edited("psa", {3: "140 nmol/L"}), units={"psa": "ng/mL"})


def test_the_decimal_mark_comes_from_evidence_or_is_asked_for():
    doubtful = edited("psa", ["1.234", "950", "2.500"])
    assert column(read(doubtful), "psa")[0] == 1.234
    refused("could be a decimal", csv_text(doubtful, sep=";"))
    refused("could be a decimal", edited("psa", ["1,234", "950"]))
    refused("could be a decimal", edited("psa", ["1,234", "9.5", "9,5"]))
    assert column(read(csv_text(doubtful, sep=";"), decimal=","), "psa")[0] == 1234
    for other_column, value in (("61,5", 1234), ("61.5", 1.234)):
        text = csv_text(edited("age", {0: other_column}, doubtful), sep=";")
        assert column(read(text), "psa")[0] == value


@pytest.mark.parametrize(
    "labels",
    [["0", "+", "++"], ["<50", ">=50"], ["3", "4a", "4b"], ["neg", "1+", "2+"], ["1", "2", "3-5"]],
)
def test_grades_and_bands_are_categories(labels):
    assert (
        column(read(edited("dipstick", labels)), "dipstick")[:3].tolist()[: len(labels)] == labels
    )


def test_spellings_of_a_label_are_one_category():
    cohort = read(edited("sex", ["Yes", "yes ", "No", "YES.", "Yes", "No", "y", "0"]))
    assert column(cohort, "sex")[:8].tolist() == ["Yes", "Yes", "No", "Yes"] + ["Yes", "No"] * 2
    coded = read(edited("sex", ["1", "1.0", "10", "2"]), categorical=["sex"])
    assert coded.schema.columns[1].categories == ("1", "2", "10")


def test_a_rare_label_is_unknown_and_stays_out_of_the_schema_and_notes():
    cohort = read(edited("dipstick", {1: "see Mrs Example's letter"}))
    assert cohort.has[1, 1]
    assert np.isnan(cohort.values[1, 3])
    assert noted(cohort, "rare-labels", "row 3", rows=1)
    assert "Example" not in str(cohort.schema) + str(cohort.notes)


def test_one_patients_many_rows_do_not_make_a_label_common():
    frame = edited("dipstick", dict.fromkeys(range(9), "private remark"))
    frame["mrn"] = np.maximum(np.arange(60), 8)
    assert "private" not in str(read(frame, id="mrn").schema)


def test_an_id_like_column_is_refused():
    refused("60 different labels", edited("sex", [f"P{k}" for k in range(60)]))


def test_codes_for_blank_are_pointed_out_and_can_be_declared():
    coded = edited("psa", dict.fromkeys(range(2, 60, 3), "-99.0"))
    assert noted(read(coded), "likely-missing-code", "'psa', -99")
    assert_same(read(coded, missing=[-99]))
    zeros = edited("age", {0: 0, 1: 0}, edited("psa", {0: 0}))
    assert noted(read(zeros), "likely-missing-code", "'age', 0", rows=2)
    assert not noted(read(zeros), "likely-missing-code", "'psa'")
    cohort = read(zeros, missing_by_column={"age": [0]})
    assert (len(cohort), column(cohort, "age").isna().sum(), column(cohort, "psa")[0]) == (60, 2, 0)
    refused("Did you mean 'age'?", missing_by_column={"aage": [0]})


def test_a_wild_value_and_a_spreadsheet_error_are_flagged():
    assert noted(read(edited("age", {7: 65511})), "far-values", "'age'", "row 9", "65,511")
    assert noted(read(edited("psa", {7: "#DIV/0!"})), "spreadsheet-errors", "row 9")
    assert [note.code for note in read().notes] == ["order-assumed"]


def test_a_partly_filled_panel_counts_as_done():
    cohort = read(tests=[{"name": "Panel", "columns": ["psa", "dipstick"], "cost": 1}])
    assert cohort.has[:, 0].tolist() == [k % 12 != 8 for k in range(60)]
    assert noted(cohort, "partly-filled-test", "'Panel'", rows=25)


def test_constant_and_empty_columns_work():
    cohort = read(edited("age", [50], edited("dipstick", [None])))
    assert noted(cohort, "constant-column", "'age'")
    assert noted(cohort, "test-never-done", "'Urine'")
    assert cohort.schema.read_patient({"age": 1, "dipstick": "+"}).has.tolist() == [[False, True]]


@pytest.mark.parametrize("pair", [[1, 0], ["1.0", "0"], [True, False], ["YES", "no"], ["t", "f"]])
def test_an_outcome_that_speaks_for_itself_needs_no_event(pair):
    for event in (None, "yes", 1, True):
        assert read(edited("diagnosis", pair), event=event).outcome[:2].tolist() == [1, 0]
    assert read(edited("diagnosis", pair), event=0).outcome[:2].tolist() == [0, 1]


@pytest.mark.parametrize("pair", [["Cancer", "Healthy"], [1, 2], ["F", "M"], [-1, 1]])
def test_the_event_is_never_guessed(pair):
    refused("Which is the event", edited("diagnosis", pair), event=None)
    assert read(edited("diagnosis", pair), event=pair[1]).outcome[:2].tolist() == [0, 1]


def test_outcomes_that_are_not_two_classes():
    refused("one class only", edited("diagnosis", ["Cancer"]))
    refused("blank in every row", edited("diagnosis", ["NA"]))
    refused("holds 'Healthy' in 36 rows", event="Tumour")
    refused("'Cancr' (row 7)", edited("diagnosis", {5: "Cancr"}))
    grades = edited("diagnosis", [6, 7, 8, 9, 10])
    refused("has 5 values", grades, event=None)
    refused("has 5 values", grades, event=7)
    assert read(grades, event=[7, 8, 9, 10]).outcome[:5].tolist() == [0, 1, 1, 1, 1]
    assert not read(grades, event=None, numeric=["diagnosis"]).schema.binary
    stages = edited("diagnosis", ["benign", "invasive", "in situ"])
    refused("Did you mean 'invasive'?", stages, event=["invasiv", "in situ"])


def test_a_measured_outcome():
    frame = table().assign(diagnosis=np.arange(60) / 4)
    assert read(frame, event=None).outcome.tolist() == frame["diagnosis"].tolist()
    refused("'4..5' (row 3)", edited("diagnosis", {1: "4..5"}, frame), event=None)


def test_rows_without_an_outcome_are_counted_and_compared():
    frame = table(240)
    by_chance = read(edited("diagnosis", dict.fromkeys(range(0, 240, 7)), frame))
    assert len(by_chance) == 205
    assert by_chance.index[:3].tolist() == [1, 2, 3]
    assert noted(by_chance, "rows-left-out", "no outcome", rows=35)
    assert not noted(by_chance, "selective-outcomes")
    low_risk = dict.fromkeys(frame.index[frame["psa"] < 6])
    assert noted(read(edited("diagnosis", low_risk, frame)), "selective-outcomes", "'psa'")


def test_rows_of_one_id_are_one_patient():
    frame = edited("mrn", ["b", "A7", "A7 ", None, "b", None, "007", "7", "b", "c"])
    assert read(frame, id="mrn").patient[:10].tolist() == [0, 1, 1, 2, 0, 3, 4, 5, 0, 6]


def test_subgroups_adjusters_and_risk_score():
    frame = edited("site", ["north", "South", "south", None, "north"])
    cohort = read(frame, subgroups=["site", "age"], adjust_for=["site"], risk_score="age")
    assert cohort.subgroups["site"][:4].tolist() == ["north", "South", "South", "(blank)"]
    assert cohort.subgroups["age"][0] == "under 49.75"
    quarters = pd.cut(frame["age"], [0, *frame["age"].quantile([0.25, 0.5, 0.75]), 99], right=False)
    assert cohort.subgroups["age"].codes.tolist() == quarters.cat.codes.tolist()
    np.testing.assert_array_equal(cohort.adjusters[:4, 0], [0, 1, 1, np.nan])
    assert cohort.risk_score.tolist() == frame["age"].tolist()
    refused("holds no numbers", risk_score="sex")


@pytest.mark.parametrize("types", ["object", "string", "category", "nullable", "pyarrow"])
def test_a_dataframe_is_read_whatever_its_types_and_index(types):
    frame = table().set_axis(["same"] * 60)
    if types in ("nullable", "pyarrow"):
        frame = frame.convert_dtypes(dtype_backend=types.replace("null", "numpy_null"))
    else:
        frame = frame.astype(types)
    before = frame.copy()
    assert_same(read_cohort(frame, spec()))
    pd.testing.assert_frame_equal(frame, before)


def test_the_digest_follows_every_part_of_data_and_spec():
    dearer = [KEYS["tests"][0] | {"cost": 11}, KEYS["tests"][1]]
    changed = [read(edited("psa", {58: 1.5})), read(edited("diagnosis", {59: "Cancer"}))]
    changed += [read(edited("sex", ["F", "W"])), read(tests=dearer), read()]
    assert len({cohort.digest for cohort in changed}) == 5


@pytest.mark.parametrize("blank", ["Not ordered", "not_done", "NOT-DONE", "NotTested", "no result"])
def test_words_for_not_done_are_no_category(blank):
    assert_same(read(edited("dipstick", dict.fromkeys(range(0, 60, 4), blank))))


@pytest.mark.parametrize("label", ["ND", "n.d.", "Pending", "declined", "Not applicable", "999"])
def test_a_result_that_may_mean_not_done_is_pointed_out(label):
    frame = edited("dipstick", dict.fromkeys(range(0, 60, 4), label))
    assert noted(read(frame), "doubtful-result", f"'{label}'")
    assert_same(read(frame, missing=[label]))
    assert not noted(read(), "doubtful-result")


def test_with_a_list_of_events_the_other_values_are_named():
    frame = edited("diagnosis", [6, 7, 8, 0, 99])
    assert noted(read(frame, event=[7, 8]), "several-non-events", "'99'", "'6'")
    assert len(read(frame, event=[7, 8], missing_by_column={"diagnosis": [99]})) == 48
    assert not noted(read(), "several-non-events")


def test_copied_rows_are_pointed_out_unless_an_id_keeps_them_together():
    frame = table(200).assign(id=range(200), psa=np.arange(200) / 7, age=np.arange(200) % 47)
    assert not noted(read(frame), "copied-rows")
    joined = pd.concat([frame, frame.head(40)])
    assert noted(read(joined), "copied-rows", "rows 203, 204, 205, 207", rows=30)
    assert not noted(read(joined, id="id"), "copied-rows")


def test_rows_that_are_alike_by_chance_are_no_copies():
    age, psa = np.random.default_rng(0).integers(20, size=(2, 2000))
    assert not noted(read(table(2000).assign(age=age, psa=psa)), "copied-rows")


def test_a_medicine_not_taken_is_an_answer_and_no_blank():
    cohort = read(table().assign(sex=np.resize(["Taken", "Not taken"], 60)))
    assert not np.isnan(cohort.values[:, 1]).any()


def test_impersonal_notes_quote_no_row_and_no_cell():
    frame = edited("age", {7: 65511, 8: -99}, edited("psa", {0: "<0.137", 1: "#REF!", 3: "--"}))
    notes = read(edited("diagnosis", {40: None}, edited("dipstick", {5: "smudged"}, frame))).notes
    assert {note.code for note in notes if note.severity == "warning"} == {
        "far-values",
        "likely-missing-code",
    }
    private = r"rows? \d|65,511|-99|0\.137|smudged"
    assert sum(bool(re.search(private, note)) for note in notes) == 7
    assert not any(re.search(private, note.impersonal()) for note in notes)
