import io
import re
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from costq import InputError, read_cohort
from costq.cohort.files.load import read_table
from tests.cohort.samples import as_file, assert_same, column, edited, noted, read, spec, table

ODS = "urn:oasis:names:tc:opendocument:xmlns"


def rows_of(frame):
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def xlsx(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def ods_cell(value):
    if value is None:
        return "<table:table-cell/>"
    kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
    return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"


def ods(rows, more=""):
    body = "".join(f"<table:table-row>{''.join(map(ods_cell, r))}</table:table-row>" for r in rows)
    spaces = " ".join(f'xmlns:{name}="{ODS}:{name}:1.0"' for name in ("office", "table", "text"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}{more}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": content,
        }
    )


def repeated(cell):
    cell = cell.replace(
        "<table:table-cell", '<table:table-cell table:number-columns-repeated="999"'
    )
    return f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'


ROWS = rows_of(table())


def test_every_workbook_kind_equals_the_clean_table():
    assert_same(read(xlsx(Data=ROWS)))
    assert_same(read(ods(ROWS, repeated(ods_cell(None)))))  # as LibreOffice pads a sheet
    assert_same(read_cohort(Path(__file__).with_name("synthetic.xls"), spec()))


def test_the_table_is_found_among_sheets_titles_and_summaries():
    laid_out = [[], [None, "Report"], [], *([None, *row] for row in ROWS), [], [None, 0, 0, 20, 15]]
    cohort = read(xlsx(Notes=[["age", "in years"]], Data=laid_out))
    assert_same(cohort)
    assert (cohort.reading.origin.sheet, cohort.reading.origin.header_row) == ("Data", 4)
    assert cohort.reading.left_out[-1].rows == "row 66"
    raw = read_table(as_file(xlsx(Notes=[["About"]], Data=laid_out)))
    assert (raw.origin.sheets, raw.columns) == (("Notes", "Data"), tuple(table()))


def test_two_fitting_sheets_are_asked_about():
    content = xlsx(Old=ROWS[:31], New=ROWS)
    with pytest.raises(InputError, match="'Old' and 'New' all have"):
        read(content)
    with pytest.raises(InputError, match="Did you mean 'New'"):
        read(content, sheet="News")
    schema = read(content, sheet="new").schema
    assert len(schema.read_patients(as_file(xlsx(About=[["x"]], Today=ROWS[:4]))).index) == 3


def test_numbers_stored_as_text_and_as_numbers_mix():
    cohort = read(xlsx(Data=rows_of(edited("psa", {0: "1,25", 1: 1.234, 3: " <0,5"}))))
    assert column(cohort, "psa")[[0, 1, 3]].tolist() == [1.25, 1.234, 0.5]


def test_error_cells_are_blank_and_noted():
    cohort = read(xlsx(Data=rows_of(edited("psa", {2: "#DIV/0!"}))))
    assert_same(cohort)
    assert noted(cohort, "spreadsheet-errors", cells=1)


def test_percentages_beside_stored_fractions_are_asked_about():
    with pytest.raises(InputError, match="mixes percentages"):
        read(xlsx(Data=rows_of(edited("psa", [0.12, 0.5, 0.31, "<5%"]))))


def test_parquet_equals_the_clean_table():
    assert_same(read(table().astype({"sex": "category", "age": "Int32"}).to_parquet()))
    indexed = table().set_index(pd.Index([2**60 + k // 2 for k in range(60)], name="mrn"))
    assert read(indexed.to_parquet(), id="mrn").patient.max() == 29


@pytest.mark.parametrize("writer", ["write_sav", "write_dta", "write_xport"])
def test_statistics_packages_equal_the_clean_table(writer, tmp_path):
    getattr(pyreadstat, writer)(table().fillna({"dipstick": ""}), str(tmp_path / "data"))
    assert_same(read_cohort(tmp_path / "data", spec()))
    with pytest.raises(InputError, match="xport it again"):
        read((tmp_path / "data").read_bytes()[:-333])


def test_value_labels_and_declared_missing_values_are_used(tmp_path, monkeypatch):
    coded = table().fillna({"dipstick": "", "psa": 999})
    coded["diagnosis"] = 1 + (coded["diagnosis"] == "Healthy")
    labels = {"diagnosis": {1: "Cancer", 2: "Healthy"}, "age": {40: "forty or less"}}
    path = tmp_path / "data.sav"
    pyreadstat.write_sav(coded, path, variable_value_labels=labels, missing_ranges={"psa": [999]})
    assert_same(read_cohort(path, spec()))
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match=re.escape("pip install pyreadstat")):
        read_cohort(path, spec())


def test_a_small_file_that_would_fill_the_memory_is_refused():
    parts, sheet = parts_of(xlsx(Data=ROWS)), "xl/worksheets/sheet1.xml"

    def with_rows(rows):
        return parts | {sheet: parts[sheet].replace(b"</sheetData>", rows + b"</sheetData>")}

    far_cell = with_rows(b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>')
    cell = b"<c><v>1</v></c>"
    unplaced = with_rows(b"<row>%s</row>" % (cell * 16000) + b"<row>%s</row>" % cell * 100_000)
    long_text = with_rows(b"<row>" + b'<c t="s"><v>0</v></c>' * 3000 + b"</row>")
    long_text["xl/sharedStrings.xml"] = b"<sst><si><t>" + b"x" * 1_000_000 + b"</t></si></sst>"
    for content, message in (
        (zipped(far_cell), "stray cell"),
        (zipped(unplaced), "stray cell"),
        (zipped(long_text), "would unpack to 3,000 MB"),
        (zipped(parts | {sheet: bytes(60_000_000)}), "would unpack to 60 MB"),
        (ods(ROWS, repeated(ods_cell(1))), "stray cell"),
    ):
        assert len(content) < 100_000
        with pytest.raises(InputError, match=message):
            read(content)


def test_damaged_and_foreign_files_are_refused():
    old = Path(__file__).with_name("synthetic.xls").read_bytes()
    for content in (xlsx(Data=ROWS), ods(ROWS), table().to_parquet(), old):
        with pytest.raises(InputError, match="damaged"):
            read(content[: len(content) // 2])
    with pytest.raises(InputError, match="Unpack it"):
        read(zipped({"data.csv": "a,b"}))
    with pytest.raises(InputError, match="no rows"):
        read(xlsx(Empty=[]))
