import pickle
import re

import pytest

from costq import InputError, read_cohort
from costq.cohort import limits
from costq.cohort.files import delimited
from costq.cohort.files.load import read_table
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

TEXT = csv_text()
HEADER, *LINES = TEXT.splitlines()


def joined(*lines):
    return "\n".join(lines) + "\n"


SAME = {
    "semicolons": csv_text(sep=";"),
    "decimal commas": csv_text(sep=";", decimal=","),
    "quoted decimal commas": csv_text(decimal=","),
    "tabs": csv_text(sep="\t"),
    "bars": csv_text(sep="|"),
    "sep line": "sep=;\n" + csv_text(sep=";"),
    "all quoted": csv_text(quoting=1),
    "space after a closing quote": csv_text(quoting=1).replace("\n", " \n"),
    "windows lines": TEXT.replace("\n", "\r\n"),
    "old mac lines": TEXT.replace("\n", "\r"),
    "no final line end": TEXT.rstrip(),
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": csv_text(sep="\t").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "titles": "Clinic export, 2024\n# age: in years\n\n" + TEXT,
    "blank rows": joined(HEADER, "", *LINES[:9], ",,,,", "  ", *LINES[9:], ",,,,", ""),
    "trailing delimiters": TEXT.replace("\n", ",\n"),
    "trailing delimiters below the header": joined(HEADER, *(line + "," for line in LINES)),
    "stray spaces": TEXT.replace(",", " ,\u00a0"),
    "padding with NUL": TEXT.replace("M,", "M\0\0,"),
    "letter case": TEXT.upper(),
    "reordered and extra": csv_text(table().iloc[:, ::-1].assign(note='a, "b"\nc')),
    "an unused duplicate": joined(HEADER + ",x,x", *(line + ",1,2" for line in LINES)),
    "units row": joined(HEADER, "years,,ng/mL,,", *LINES),
    "joined exports": joined(HEADER, *LINES[:30], HEADER, *LINES[30:]),
    "totals": TEXT + "Total,,812,,\nMean,,11,,\n",
    "counts": TEXT + "0,0,20,15,0\n",
    "unlabelled means": TEXT + f"{table().age.mean()},,{table().psa.mean()},,\n",
    "footnote": TEXT + "\n(60 rows affected)\n",
    "code fence": f"```csv\n{TEXT}```\n",
}


@pytest.mark.parametrize("variant", SAME)
def test_a_file_as_saved_equals_the_clean_table(variant):
    cohort = read(SAME[variant])
    assert_same(cohort)
    assert cohort.digest == read_cohort(table(), spec()).digest


@pytest.mark.parametrize("variant", SAME)
def test_a_patient_list_and_a_table_with_no_spec_are_read_alike(variant):
    patients = read().schema.read_patients(as_file(SAME[variant]))
    assert patients.values.tobytes() == read().values.tobytes()
    raw = read_table(as_file(SAME[variant]))
    assert len(raw) == 60
    assert {name.lower() for name in raw.columns} >= set(table())


def test_rows_left_out_are_reported_by_their_place_in_the_file():
    cohort = read("Title\n\n" + SAME["totals"])
    assert noted(cohort, "rows-left-out", "rows 64 and 65", "summary", rows=2)
    assert (cohort.reading.rows_read, cohort.reading.origin.header_row) == (62, 3)


def test_a_sparse_or_mistyped_last_patient_is_no_summary():
    assert len(read(TEXT + "63,,,,Cancer\n")) == 61
    assert "'6..3'" in read().schema.read_patients(as_file(TEXT + "6..3,,,,\n")).unread[60]


def test_encoding_is_shown_and_can_be_overridden():
    text = csv_text(edited("sex", ["žena", "muž č"]))
    assert noted(read(text.encode("cp1250")), "encoding-guessed")
    chosen = read(text.encode("cp1250"), encoding="cp1250")
    assert set(column(chosen, "sex")) == {"žena", "muž č"}
    assert "cp1250" in chosen.reading.origin.sentence
    for content in (text.encode(), text.encode("cp1250")):
        assert not chosen.schema.read_patients(as_file(content)).unfamiliar.any()


def test_one_windows_letter_does_not_garble_a_utf8_file():
    content = csv_text(edited("sex", ["féminin", "mâle"])).encode()
    cohort = read(content.replace("é".encode(), b"\xe9", 1))
    assert column(cohort, "sex").value_counts().to_dict() == {"féminin": 30, "mâle": 30}


def test_short_and_long_rows_are_pointed_out():
    cohort = read(joined(HEADER, *LINES[:5], LINES[5] + ",", *LINES[6:], "55,F"))
    assert noted(cohort, "uneven-rows", "more", "row 7")
    assert noted(cohort, "uneven-rows", "fewer", "row 62")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (" \n\n", "is empty"),
        (HEADER, "no rows under its column names"),
        (joined(HEADER, *LINES[:3], "50,F,4,5,+,Cancer", *LINES), "column names in row 5"),
        (joined(HEADER, *LINES[:3], '50,"F,4,+,Cancer', *LINES), "from row 5 on"),
        (joined(HEADER + ",PSA", *(line + ",1" for line in LINES)), "more than one column 'psa'"),
        (TEXT.replace("dipstick", "dipstik"), "Is 'dipstick' the column 'dipstik'?"),
        (b"\x81\x8d" + TEXT.encode(), "cannot be read as UTF-8 or Windows-1252"),
        ("<html><table>", "not a table"),
        (pickle.dumps(table().age.to_numpy()), "cannot be read|not a table"),
        (b"\x1f\x8b\x08\x00", "Unpack it first"),
    ],
)
def test_a_fault_in_the_file_is_named(content, message):
    with pytest.raises(InputError, match=message if "|" in message else re.escape(message)):
        read(content)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_ROWS", 59, "more than 59 rows"),
        ("MAX_COLUMNS", 4, "more than 4 columns"),
        ("MAX_CELLS", 299, "more than 299 cells"),
        ("MAX_FILE_BYTES", len(TEXT) - 1, "larger than the limit"),
    ],
)
def test_a_limit_is_exact(monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value + 1)
    assert len(read()) == 60
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read()


def test_an_upload_can_be_read_twice_and_other_sources_are_refused(tmp_path):
    upload = as_file(TEXT)
    assert read_table(upload).preview(2).loc[3].tolist() == ["47", "M", "7.75", "+", "Cancer"]
    assert_same(read_cohort(upload, spec()))
    for source in (tmp_path, tmp_path / "absent.csv", [1, 2], None):
        with pytest.raises(InputError):
            read_cohort(source, spec())
    with pytest.raises(InputError, match="from_dict"):
        read_cohort(upload, {"outcome": "y"})


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: 'A "title"\n\n' + text.replace("\n", "\r\n"),
        lambda text: text.replace("Cancer", '"Can,cer"').replace(",M,", ", M ,"),
        lambda text: text.replace("Cancer", '"Can\ncer"', 1),
        lambda text: text.replace(",Cancer", ', "Cancer"'),
        lambda text: text.replace("Cancer\n", "Cancer\n\n", 2).replace(",Healthy", "", 1),
    ],
)
def test_the_quick_reader_of_long_files_agrees_with_the_careful_one(change, monkeypatch):
    def opened():
        read = read_table(as_file(change(csv_text())))
        return read.preview(100).to_csv(), read.notes, read.left_out

    careful = opened()
    monkeypatch.setattr(delimited, "_MANY_LINES", 1)
    assert opened() == careful
