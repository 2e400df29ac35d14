"""Files are read as their owners see them: formats, formulas, headers and value labels."""

import bz2
import gzip
import io
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

from costq import InputError, read_cohort
from costq.cohort.files.load import read_table
from costq.cohort.recode import recode
from costq.cohort.values.ids import id_texts
from tests.cohort.samples import (
    as_file,
    assert_same,
    column,
    csv_text,
    edited,
    noted,
    read,
    spec,
    table,
)
from tests.cohort.test_binary_files import ROWS, ods, parts_of, rows_of, xlsx, zipped

SHEET = "xl/worksheets/sheet1.xml"
FRACTIONS = table().assign(psa=table()["psa"] / 100)


def formatted(frame, **formats):
    """On the second sheet, away from its corner, with a format for some columns."""
    rows = [[], *([None, *row] for row in rows_of(frame))]
    book = openpyxl.load_workbook(io.BytesIO(xlsx(About=[["x"]], Data=rows)))
    for name, *cells in book["Data"].iter_cols(min_row=2):
        for cell in cells:
            cell.number_format = formats.get(name.value, "General")
    book.save(file := io.BytesIO())
    return file.getvalue()


def rewritten(content, part, old, new):
    parts = parts_of(content)
    changed = re.sub(old, new, parts[part])
    assert changed != parts[part]
    return zipped(parts | {part: changed})


@pytest.mark.parametrize("code", ["0%", "0.00%", "0.0 %", '[Red]0.0%;-0.0%;"-"', "#,##0.0\\ %"])
def test_a_per_cent_cell_is_what_it_shows(code):
    assert_same(read(formatted(FRACTIONS, psa=code)))


@pytest.mark.parametrize("code", ['0.0"%"', "0\\%", "0.0_%"])
def test_a_per_cent_sign_that_is_only_shown_changes_nothing(code):
    assert_same(read(formatted(table(), psa=code)))


def test_per_cents_in_the_other_kinds_of_workbook():
    kind = rb'"float"(?= office:value="0\.)'
    assert_same(read(rewritten(ods(rows_of(FRACTIONS)), "content.xml", kind, b'"percentage"')))
    shown = read_table(Path(__file__).with_name("formats.xls"))
    assert id_texts(shown.cells[0]) == ("007", "008", "090")
    assert [own.numbers.tolist() for own in shown.cells[1:]] == [[12, 7.5, 150], [0.12, 0.075, 1.5]]


def test_per_cent_cells_mix_with_limits_and_codes():
    frame = edited("psa", {0: "<5%", 1: -99}, FRACTIONS)
    cohort = read(formatted(frame, psa="0%"), missing=[-99])
    np.testing.assert_array_equal(column(cohort, "psa")[:4], [5, np.nan, np.nan, 20.75])


def test_per_cent_cells_that_became_text_are_not_passed_over():
    as_text = FRACTIONS.assign(psa=FRACTIONS["psa"].map(str, na_action="ignore"))
    assert noted(read(formatted(as_text, psa="0%")), "per-cent-as-text", rows=40)
    small = table().assign(psa=table()["psa"] / 500)
    with pytest.raises(InputError, match=r"'0\.01' \(row 3\) may be a fraction"):
        read(formatted(edited("psa", {0: "0.01", 1: "3"}, small), psa="0%"))
    low = edited("psa", {3: "0.4"}, edited("psa", ["0.5%", "2%", "3%"]))
    assert column(read(low), "psa")[3] == 0.4


def test_what_was_learned_on_fractions_reads_later_per_cents_as_fractions():
    learned, workbook = read_cohort(FRACTIONS, spec()), formatted(FRACTIONS, psa="0%")
    patients = learned.schema.read_patients(as_file(workbook))
    np.testing.assert_array_equal(patients.values, learned.values)
    assert_same(recode(read(workbook), learned.schema), learned)
    assert learned.schema.read_patient({"psa": "12%"}).values[0, 2] == 0.12
    assert read(FRACTIONS, units={"psa": "%"}).schema.read_patient({"psa": "1%"}).values[0, 2] == 1


def test_an_id_keeps_the_zeros_of_its_format():
    cohort = read(formatted(table().assign(mrn=range(60)), mrn="0000"), id="mrn")
    assert cohort.to_frame()["mrn"][7] == "0007"


def test_a_formula_with_no_saved_value_is_refused_where_it_is_used():
    content = xlsx(Data=rows_of(edited("psa", {3: "=A2/2", 4: "=A3/2"})))
    zeros = rewritten(content, SHEET, rb"<v ?/>|<v></v>", b"<v>0</v>")
    cell = rb'office:value-type="string"><text:p>=A./2</text:p>'
    formulas = ods(rows_of(edited("psa", {3: "=A2/2", 4: "=A3/2"})))
    for unsaved in (
        content,
        zeros,
        rewritten(formulas, "content.xml", cell, b'table:formula="1">'),
    ):
        with pytest.raises(InputError, match=r"\(rows 5 and 6\) is a formula with no saved"):
            read(unsaved)
    assert read().schema.read_patients(as_file(content)).unread.keys() == {3, 4}
    with pytest.raises(InputError, match="From row 62 on"):
        read(xlsx(Data=[*ROWS, ["=Other!A1"] * 5]))
    unused = rows_of(table().assign(half="=A2/2"))
    assert_same(read(xlsx(Data=[*unused, ["Total", None, "=SUM(C2:C61)"]])))


def test_an_xls_formula_is_unsaved_if_none_has_a_value():
    content = Path(__file__).with_name("formulas.xls").read_bytes()
    empty = b"\3\0\0\0\0\0\xff\xff"
    for unsaved in (content, content.replace(empty, bytes(8))):
        with pytest.raises(InputError, match=r"\(rows 3 and 7\) is a formula with no saved"):
            read(unsaved)
    calculated = read(content.replace(empty, np.float64(2).tobytes(), 1))
    assert calculated.has[:, 0].tolist() == [True, False, True, True, True, False]


def test_a_formula_that_was_worked_out_gives_its_value_or_its_blank():
    content = xlsx(Data=rows_of(edited("psa", {0: "=5/4", 2: '=""'})))
    content = rewritten(content, SHEET, rb"5/4</f><v ?(/>|></v>)", b"5/4</f><v>1.25</v>")
    assert_same(read(rewritten(content, SHEET, b'<c r="C4"', b'<c t="str" r="C4"')))


HEADERS = {
    "merged down": ["age,sex,Tests,,diagnosis", ",,psa,dipstick,"],
    "groups above": ["Patient,,Tests,,Final", "age,sex,psa,dipstick,diagnosis"],
    "as pandas": ["age,sex,Tests,Tests,diagnosis", "Unnamed: 0_level_1,,psa,dipstick,"],
    "three rows": ["age,sex,Tests,,diagnosis", ",,Blood,Urine,", ",,psa,dipstick,"],
    "with units": ["Clinic,,,,", "age,sex,Tests,,diagnosis", "(years),,psa,dipstick,"],
    "units below": ["age,sex,Tests,,diagnosis", ",,psa,dipstick,", "years,,ng/mL,,"],
}


@pytest.mark.parametrize("lines", HEADERS.values(), ids=HEADERS)
def test_a_header_of_several_rows(lines):
    text = "\n".join([*lines, csv_text(header=False)])
    workbook = xlsx(Data=[*([c or None for c in line.split(",")] for line in lines), *ROWS[1:]])
    for content in (text, workbook):
        assert_same(read(content))
        assert read_table(as_file(content)).columns == tuple(table())


@pytest.mark.parametrize(
    ("top", "bottom", "names"),
    [
        ("Blood,Urine", "result,result", ("Blood result", "Urine result")),
        ("Marker,", "0,24", ("Marker 0", "Marker 24")),
        ("Tests,", "psa,dipstick", ("Tests psa", "Tests_dipstick")),
    ],
)
def test_a_column_may_be_named_with_its_heading(top, bottom, names):
    text = f"age,sex,{top},diagnosis\n,,{bottom},\n{csv_text(header=False)}"
    tests = [{"name": name, "columns": [name], "cost": 1} for name in names]
    assert_same(read(text, tests=tests))


def test_a_dataframe_with_levels_of_names():
    levels = [["age", "sex", "Tests", "Tests", "diagnosis"], ["", "", "psa", "dipstick", ""]]
    assert_same(read_cohort(table().set_axis(pd.MultiIndex.from_arrays(levels), axis=1), spec()))


def test_a_first_patient_with_words_only_is_no_header():
    frame = edited("age", {0: None}, edited("psa", {0: None})).assign(**{"": "seen"})
    assert len(read(frame)) == 60


@pytest.mark.parametrize(
    "options", [{}, {"quoting": 2}, {"quoting": 2, "sep": " "}, {"sep": " "}, {"sep": "\t"}]
)
def test_rs_header_that_is_one_name_short(options):
    frame = table().set_axis([str(3 * k) for k in range(60, 0, -1)])
    cohort = read(frame.to_csv(index_label=False, na_rep="NA", **options))
    assert_same(cohort)
    assert noted(cohort, "row-names")


def test_a_header_that_lost_its_last_name_is_not_shifted():
    text = table().assign(extra=1).to_csv(index_label="id").replace(",extra", "")
    with pytest.raises(InputError, match="more values than column names"):
        read(text)


def test_the_real_cause_is_named():
    with pytest.raises(InputError, match="has no header"):
        read(csv_text(header=False))
    with pytest.raises(InputError, match="has no header"):
        read_table(as_file(xlsx(Data=ROWS[1:])))
    version = b"X\n\0\0\0\3\0\4\3\1"
    for content in (gzip.compress(version), bz2.compress(b"RDX3\n" + version), version):
        with pytest.raises(InputError, match="R data file"):
            read(content)


def test_arrow_tables_and_nested_columns():
    nested = table().assign(visits=[[{"day": k}] for k in range(60)])
    assert_same(read(nested.to_parquet()))
    assert_same(read_cohort(pa.Table.from_pandas(nested), spec()))
    with pytest.raises(InputError, match="'visits' holds lists"):
        read(nested.to_parquet(), adjust_for=["visits"])


@pytest.fixture
def sav(tmp_path):
    def write(frame, **labels):
        pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels)
        return (tmp_path / "a.sav").read_bytes()

    return write


GRADES = {1: "+", 2: "++", 3: "None", 9: "declined"}
CODED = table().assign(dipstick=np.resize([9, 1, 2, 3], 60))


@pytest.mark.parametrize("code", [9, "Declined"])
def test_a_labelled_value_is_named_by_its_code_or_its_label(sav, code):
    assert_same(read(sav(CODED, dipstick=GRADES), missing_by_column={"dipstick": [code]}))


@pytest.mark.parametrize("event", [1, "Cancer"])
def test_so_is_the_event(sav, event):
    frame = CODED.assign(diagnosis=1 + (CODED["diagnosis"] == "Healthy"))
    content = sav(frame, dipstick=GRADES, diagnosis={1: "Cancer", 2: "Healthy"})
    assert_same(read(content, event=event, missing=["declined"]))


def test_a_labelled_column_is_read_alike_whoever_is_in_the_file(sav):
    labels = {"dipstick": GRADES, "age": {40: "forty or less", 84: "the oldest", 999: "refused"}}
    stray = edited("dipstick", {1: 7}, edited("age", {5: 999}, CODED)).infer_objects()
    cohort = read(sav(stray, **labels), missing=[9])
    assert cohort.schema.columns[3].categories[-3:] == ("+", "++", "None")
    assert np.isnan(cohort.values[5, 0])
    for rows in ([0], [1, 2], [5], [0, 2, 3]):
        patients = cohort.schema.read_patients(as_file(sav(stray.iloc[rows], **labels)))
        np.testing.assert_array_equal(patients.values, cohort.values[rows])


def test_a_factor_of_numbers_is_its_labels(sav):
    cohort = read(sav(CODED, dipstick={1: "6", 2: "7", 3: "8", 9: "unknown"}))
    np.testing.assert_array_equal(column(cohort, "dipstick")[:4], [np.nan, 6, 7, 8])


def test_an_spss_file_in_latin_1(sav):
    content = sav(CODED, dipstick={1: "l#ger", 2: "net", 3: "nul", 9: "NA"})
    cohort = read(content.replace(b"l#ger", "léger".encode("latin-1")))
    assert column(cohort, "dipstick")[1] == "léger"
    assert noted(cohort, "encoding-guessed")


def test_statas_single_precision(tmp_path):
    typed = table().assign(psa=table()["psa"] + 0.01).round(2).fillna({"dipstick": ""})
    single = typed.fillna({"psa": 99.9}).astype({"psa": "float32"})
    single.to_stata(tmp_path / "a.dta", write_index=False)
    assert_same(read_cohort(tmp_path / "a.dta", spec(missing=[99.9])), read(typed))
