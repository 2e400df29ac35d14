"""Exports with several rows for a patient give the table that an analyst would build."""

import io

import numpy as np
import pandas as pd
import pytest

import costq
from costq import InputError, read_cohort
from costq.audit.description import row_table
from costq.cohort import limits
from costq.cohort.files.load import read_table
from costq.cohort.layouts.guess import guess_layout
from tests.cohort import exports
from tests.cohort.exports import LONG, TIMED, by_draw, by_form, patients, results, spec, ward
from tests.cohort.samples import as_file, edited, noted


def assert_built(cohort, wanted=None, *, paths=True):
    wanted = (ward() if wanted is None else wanted).drop(columns=[] if paths else "path")
    built = cohort.to_frame()[list(wanted)]
    assert built.to_csv(index=False) == wanted.to_csv(index=False)


def left_out(cohort):
    return {part.reason: part.count for part in cohort.reading.reshaping.left_out}


def read_long(rows=None, people=None, **changes):
    people, rows = patients() if people is None else people, results() if rows is None else rows
    return read_cohort(as_file(people), spec(TIMED, LONG, **changes), results=as_file(rows))


def first_row_only(table):
    return table.assign(mrn=table["mrn"].mask(table["mrn"].duplicated()))


def parquet(table):
    return io.BytesIO(table.astype({"result": str}).to_parquet())


@pytest.mark.parametrize("save", [as_file, lambda table: table])
@pytest.mark.parametrize("ids", [first_row_only, lambda table: table])
def test_a_row_per_form_or_draw(ids, save):
    assert_built(read_cohort(save(ids(by_form())), spec(combine="first")), paths=False)
    assert_built(read_cohort(save(ids(by_draw())), spec(TIMED)))


@pytest.mark.parametrize("save", [as_file, parquet, lambda table: table])
def test_a_row_per_result_in_a_second_file(save):
    shuffled = results().sample(frac=1, random_state=0)
    assert_built(read_cohort(patients(), spec(TIMED, LONG), results=save(shuffled)))


def test_a_row_per_result_in_one_file_and_a_row_per_draw_in_a_second():
    assert_built(read_cohort(as_file(patients().merge(results(), "left")), spec(TIMED, LONG)))
    assert_built(read_cohort(patients(), spec(TIMED), results=exports.draws()))


def test_baseline_and_outcome_may_be_named_rows_too():
    rows = ward().drop(columns="path").melt("mrn", var_name="analyte", value_name="result")
    keys = {"name": "analyte", "value": "result"}
    assert_built(read_cohort(as_file(rows), spec(results=keys)), paths=False)


def test_the_last_value_in_the_window_counts_and_the_first_gives_the_order():
    assert_built(read_long(combine="last"), ward().assign(crp=ward()["crp"] + 100))


def test_without_times_the_file_gives_first_and_last():
    for rule, crp in (("first", 900), ("last", 800)):
        assert set(read_cohort(by_draw(), spec(combine=rule)).to_frame()["crp"].dropna()) == {crp}


@pytest.mark.parametrize("code", ["not done", "-", "-99", "haemolysed"])
def test_a_first_cell_that_means_blank_gives_way_to_the_next(code):
    rows = edited("crp", {2: code}, by_draw())
    assert read_cohort(as_file(rows), spec(TIMED, missing=[-99])).to_frame()["crp"][0] == 101.5


def test_done_if_picks_the_completed_form_of_several():
    scans = ward().assign(scan=1 * (ward()["scan"] == "abnormal"), form=2 * ward()["scan"].notna())
    forms = [ward().drop(columns="scan"), scans[["mrn"]].assign(scan=0, form=0), scans]
    rows = pd.concat([forms[0], forms[1], forms[2][["mrn", "scan", "form"]]])
    tests = [exports.KEYS["tests"][0], exports.KEYS["tests"][1] | {"done_if": {"form": [2]}}]
    cohort = read_cohort(rows, spec(combine="first", tests=tests))
    assert_built(cohort, ward().assign(scan=scans["scan"].where(scans["form"] == 2)), paths=False)


def test_what_was_left_out_is_counted_by_its_reason():
    rows = results()
    rows.loc[0, "mrn"], rows.loc[1, "taken"] = "P999", None
    people = edited("admitted", {58: None}, patients())
    cohort = read_long(rows, people)
    outside = 4 * 44 - 1  # crp and Na, early and late, of those admitted; less the stranger's row
    reasons = {"no such patient": 1, "outside the window": outside, "undated": 1}
    assert left_out(cohort) == reasons | {"the patient has no 'admitted'": 9}
    assert list(row_table(cohort)["rows"]) == [len(rows) + 60, 1, outside, 1, 9, 60, 60]
    assert noted(cohort, "rows-left-out", "row 2 of the results", rows=1)


def test_the_outcome_and_a_steady_baseline_are_kept_whatever_their_time():
    rows = by_draw()
    late = rows["taken"] - rows["admitted"] > pd.Timedelta(days=1)
    rows = rows.assign(age=rows["age"].where(late), ill=rows["ill"].where(late))
    assert_built(read_cohort(rows, spec(TIMED)))


def test_a_baseline_that_changes_is_held_to_the_window():
    rows = by_draw()
    cohort = read_cohort(rows.assign(age=rows["age"] + (rows["crp"] == 800)), spec(TIMED))
    assert_built(cohort)
    assert noted(cohort, "baseline-changes", "'age'")


def test_one_birthday_costs_no_other_patient_their_age():
    rows = patients().merge(results(), "left")
    cohort = read_cohort(edited("age", {0: 41}, rows), spec(TIMED, LONG))
    assert_built(cohort)
    assert noted(cohort, "baseline-changes", "'41' (row 0", "'40' (row 1")


@pytest.mark.parametrize("style", ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d%b%Y:%H:%M:%S"])
def test_times_in_any_spelling(style):
    assert_built(read_cohort(io.BytesIO(by_draw().to_csv(date_format=style).encode()), spec(TIMED)))


def test_times_as_days_from_any_start():
    rows = by_draw()
    for name in ("taken", "admitted"):
        rows[name] = (rows[name] - pd.Timestamp("2024-01-01")) / pd.Timedelta(days=1)
    assert_built(read_cohort(as_file(rows), spec(TIMED)))
    with pytest.raises(InputError, match="No test has a result within"):
        read_cohort(rows.assign(admitted=by_draw()["admitted"]), spec(TIMED))


def test_a_result_with_no_clock_on_the_day_of_admission_is_inside_the_window():
    rows = by_draw().query("scan == scan")
    cohort = read_cohort(rows.assign(taken=rows["admitted"].dt.date), spec(TIMED))
    assert cohort.has[:, 1].all()
    assert noted(cohort, "window-in-days")


def test_day_and_month_are_asked_for_only_where_they_matter():
    rows = by_draw().query("admitted < '2024-03-11'")
    file = io.BytesIO(rows.to_csv(date_format="%d/%m/%Y %H:%M").encode())
    with pytest.raises(InputError, match="day_first"):
        read_cohort(file, spec(TIMED))
    assert_built(read_cohort(file, spec(TIMED, day_first=True)), ward()[::9])
    assert len(read_cohort(file, spec(combine="first", time="taken"))) == 7


def test_two_outcomes_are_refused_but_two_spellings_of_one_are_not():
    with pytest.raises(
        InputError, match=r"'P007' has two outcomes.*'1.0' \(row 7\) and '0' \(row 9"
    ):
        read_cohort(as_file(edited("ill", {7: 0}, by_draw())), spec(TIMED))
    assert_built(read_cohort(as_file(edited("ill", {7: "yes"}, by_draw())), spec(TIMED)))


def test_two_units_are_refused_but_two_spellings_of_one_are_not():
    with pytest.raises(InputError, match=r"'crp' comes in more than one unit.*'mg/dL' \(row 5 of"):
        read_long(edited("unit", {3: "mg/dL"}, results()))
    assert_built(read_long(edited("unit", {3: "MG / L", 4: None}, results())))
    with pytest.raises(InputError, match="'mg/dl' is expected"):
        read_long(units={"crp": "mg/dL"})


def test_a_bad_cell_is_named_by_its_own_row():
    with pytest.raises(InputError, match=r"'4\.\.5' \(row 4 of the results\)"):
        read_long(edited("result", {2: "4..5"}, results()))


def test_ids_match_across_files_however_a_spreadsheet_saved_them():
    people, rows = (t.assign(mrn=t["mrn"].str[1:]) for t in (patients(), results()))
    cohort = read_long(rows.astype({"mrn": int}), people, missing=[7])
    assert_built(cohort, ward().assign(mrn=people["mrn"]))
    keys = LONG["results"] | {"id": "who"}
    assert_built(read_long(results().rename(columns={"mrn": "who"}), results=keys))


def test_a_lost_id_among_repeated_ones_is_a_warning():
    assert noted(read_long(edited("mrn", {6: None}, results())), "stray-blank-ids", rows=1)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: read_cohort(by_form(), spec()), "combine"),
        (lambda: read_cohort(by_form(), spec(id=None)), "combine"),
        (lambda: read_cohort(by_draw(), spec()), "combine"),
        (lambda: read_cohort(first_row_only(by_draw()).assign(scan=None), spec()), "combine"),
        (lambda: read_long(combine=None), "more than one 'crp'.*combine"),
        (
            lambda: read_cohort(as_file(patients().merge(results(), "left")), spec()),
            'name = "analyte"',
        ),
        (lambda: read_cohort(patients(), spec(TIMED, LONG)), "second file"),
        (lambda: read_long(patients(), results()), "swapped"),
        (lambda: read_long(results().assign(mrn="X" + results()["mrn"])), "No id in the results"),
        (lambda: read_long(results().replace("crp", "crp2")), "Did you mean 'crp2'"),
        (lambda: read_long(edited("mrn", {0: None}, results())), "no patient above"),
        (lambda: read_long(edited("taken", {2: "soon"}, results())), "'soon'.*not a date"),
        (lambda: read_cohort(ward(), spec(id=None), results=results()), "needs `id`"),
        (lambda: spec(combine="mean"), '"first" or "last"'),
        (lambda: spec(TIMED, id=None), "needs `id`"),
        (lambda: spec(TIMED, time=None), "needs `time`"),
        (lambda: spec(TIMED, window={"from": "admitted", "days": -1}), "zero or more"),
        (lambda: spec(results={"name": "analyte"}), "no `value`"),
    ],
)
def test_a_fault_in_the_layout_is_named_with_its_mend(work, message):
    with pytest.raises(InputError, match=message):
        work()


def test_true_repeat_visits_stay_rows_of_their_own():
    again = ward().sample(frac=1, random_state=0).reset_index(drop=True)
    for own in (["mrn"], ["mrn", "age", "ill"]):
        visits = pd.concat([ward(), again.assign(**ward()[own])])
        assert len(read_cohort(visits, spec())) == 120
        assert guess_layout(read_table(as_file(visits.drop(columns="path")))) == {}


def test_too_many_patients_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_PATIENTS", 59)
    with pytest.raises(InputError, match="more than 59 patients"):
        read_long()


def test_the_spec_survives_its_file_and_the_built_table_reads_again():
    whole = spec(TIMED, LONG)
    assert costq.Spec.load(as_file(whole.to_toml())) == whole
    cohort = read_long()
    np.testing.assert_array_equal(read_cohort(cohort.to_frame(), spec()).values, cohort.values)


def test_the_layout_is_seen_without_a_spec():
    def seen(*tables):
        return guess_layout(*(read_table(as_file(table)) for table in tables))

    timed = {"id": "mrn"} | TIMED
    assert seen(ward()) == {}
    assert seen(by_form()) == {"id": "mrn", "combine": "first"}
    assert seen(first_row_only(by_draw())) == timed
    assert seen(patients(), results()) == seen(patients().merge(results(), "left")) == timed | LONG


@pytest.fixture(scope="module")
def policy():
    cohort = read_cohort(patients(120), spec(TIMED, LONG), results=results(120))
    return costq.CostQ(evaluation_folds=0).fit(cohort).policy(cost_weight=0)


def test_new_patients_come_in_any_layout(policy):
    saved = costq.load_policy(io.BytesIO(policy.to_bytes()))
    plain = ward().drop(columns="ill")
    wanted = policy.apply(plain)
    assert wanted["path"].nunique() > 1
    for advice in (
        saved.apply(patients().drop(columns="ill"), results=as_file(results())),
        saved.apply(as_file(patients().merge(results(), "left"))),
        saved.apply(first_row_only(by_draw())),
        saved.apply(by_form()),
        saved.apply(plain.drop(columns="mrn")),
        saved.apply(edited("mrn", {3: None, 9: None}, plain)),
    ):
        pd.testing.assert_frame_equal(advice.reset_index(drop=True), wanted)
    assert list(policy.apply(by_draw()).index) == list(plain["mrn"])


def test_a_list_in_another_unit_is_refused(policy):
    with pytest.raises(InputError, match="'mg/l' is expected"):
        policy.apply(patients(), results=results().replace("mg/L", "mg/dL"))


def test_the_results_may_write_ids_in_another_case_unless_case_tells_patients_apart():
    rows = results()
    rows["mrn"] = rows["mrn"].mask(rows.index % 2 == 0, rows["mrn"].str.lower())
    assert_built(cohort := read_long(rows))
    assert noted(cohort, "ids-respelt")
    twins = {"mrn": {"P000": "ab", "P007": "AB"}}
    assert_built(
        read_long(results().replace(twins), patients().replace(twins)), ward().replace(twins)
    )


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d %b %Y %H:%M"])
def test_the_built_table_shows_dates_as_they_were_understood(form):
    admitted = patients()["admitted"]
    built = read_long(people=patients().assign(admitted=admitted.dt.strftime(form))).to_frame()
    assert built["admitted"].tolist() == admitted.tolist()


def test_a_spreadsheets_serial_dates_are_seen_as_times():
    rows, dated = by_draw(), ["taken", "admitted"]
    rows[dated] = (rows[dated] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    assert guess_layout(read_table(as_file(rows))) == {"id": "mrn"} | TIMED
