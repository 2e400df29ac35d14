"""Seeded property tests: a file reads as what was written, or raises InputError."""

import contextlib
import csv
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from costq import InputError, Spec, read_cohort
from costq.cohort.files.export import csv_bytes
from costq.cohort.files.load import read_table
from costq.cohort.guessing.roles import guess_spec
from tests.cohort.samples import KEYS, as_file, column, csv_text, edited, read, spec, table
from tests.cohort.test_binary_files import ROWS, ods, parts_of, xlsx, zipped
from tests.cohort.test_order import DATED, with_dates

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)
SCHEMA = read().schema
WITH_DATES = with_dates(str)
CLEAN = read_cohort(WITH_DATES, spec(tests=DATED))
AWKWARD = st.text("0123456789.,-+<>%eE/: '\"\n\0²½٣\u2212#mgL()", max_size=12) | st.text(max_size=6)
CELLS = AWKWARD | st.floats() | st.integers() | st.booleans() | st.dates() | st.none()
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=5,
)


@seeded
@given(
    thousandths=st.lists(st.none() | st.integers(-(10**9), 10**9), min_size=12, max_size=12),
    digits=st.integers(0, 3),
    marks=st.sampled_from([".", ",", ".,", ",.", ", ", ".'"]),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    titles=st.lists(st.sampled_from([[], ["Export é"], ["Ward", "3"]]), max_size=3),
    columns=st.permutations(list(table())),
)
def test_numbers_come_back_as_written(
    thousandths, digits, marks, delimiter, encoding, line_end, titles, columns
):
    numbers = [np.nan if value is None else round(value / 1000, digits) for value in thousandths]
    style = str.maketrans({".": marks[0], ",": marks[1:]})
    written = ["NA" if np.isnan(v) else f"{v:,.{digits}f}".translate(style) for v in numbers]
    frame = table(12).assign(psa=written, age=f"61{marks[0]}5").fillna("")[columns]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end)
    writer.writerows([*titles, columns, *frame.to_numpy().tolist()])
    content = text.getvalue().encode(encoding)
    np.testing.assert_array_equal(column(read(content), "psa"), numbers)
    np.testing.assert_array_equal(SCHEMA.read_patients(as_file(content)).values[:, 2], numbers)


@seeded
@given(name=st.sampled_from([*table(), "Blood date"]), row=st.integers(0, 59), cell=CELLS)
def test_one_odd_cell_changes_no_other_patient(name, row, cell):
    frame, clean = WITH_DATES, CLEAN
    with contextlib.suppress(InputError):
        cohort = read_cohort(edited(name, {row: cell}, frame), spec(tests=DATED))
        others, kept = clean.index != row, cohort.index != row
        after, before = (c.schema.frame(c.values).astype(object) for c in (cohort, clean))
        assert after[kept].to_csv(index=False) == before[others].to_csv(index=False)
        np.testing.assert_array_equal(cohort.order[kept], clean.order[others])
        np.testing.assert_array_equal(cohort.outcome[kept], clean.outcome[others])


@seeded
@given(patient=st.fixed_dictionaries(dict.fromkeys(["age", "sex", "psa", "dipstick"], CELLS)))
def test_the_form_and_a_list_read_a_patient_alike(patient):
    def attempt(reader, source):
        try:
            patients = reader(source)
        except InputError:
            return None
        assert not np.isinf(patients.values).any()
        return None if patients.unread else patients.values.tobytes()

    frame = pd.DataFrame([patient], dtype=object)
    assert attempt(SCHEMA.read_patient, patient) == attempt(SCHEMA.read_patients, frame)


def damaged(content):
    def splice(start, length, insert):
        return content[:start] + insert + content[start + length :]

    inserts = st.binary(max_size=4) | AWKWARD.map(str.encode)
    return st.builds(splice, st.integers(0, len(content)), st.integers(0, 40), inserts)


def damaged_part(content, name):
    parts = parts_of(content)
    return damaged(parts[name]).map(lambda part: zipped(parts | {name: part}))


@settings(seeded, max_examples=300)
@given(
    content=st.one_of(
        st.binary(max_size=60),
        st.lists(AWKWARD, max_size=12).map(",".join).map(str.encode),
        damaged(csv_text().encode()),
        damaged(table().to_parquet()),
        damaged_part(xlsx(Data=ROWS), "xl/worksheets/sheet1.xml"),
        damaged_part(ods(ROWS), "content.xml"),
    )
)
def test_a_damaged_file_is_read_or_refused(content):
    with contextlib.suppress(InputError):
        assert np.isfinite(read(content).outcome).all()
    with contextlib.suppress(InputError):
        raw = read_table(as_file(content))
        assert set(guess_spec(raw)["baseline"]) <= set(raw.preview())


@seeded
@given(key=st.sampled_from(list(Spec.__dataclass_fields__)), value=JSON)
def test_any_spec_value_is_refused_or_survives_saving(key, value):
    try:
        made = Spec.from_dict(KEYS | {key: value})
    except InputError:
        return
    assert Spec.load(as_file(made.to_toml())) == made


@seeded
@given(text=st.text('=+-@\t\r\n ;,"a1', max_size=8), separator=st.sampled_from(",;\t"))
def test_no_text_is_exported_as_a_formula(text, separator):
    content = csv_bytes(pd.DataFrame({"path": [text], "risk": 0.5}), bom=False).decode()
    rows = csv.reader(io.StringIO(content, newline=""), delimiter=separator)
    for cell in (cell.strip() for row in rows for cell in row):
        assert not cell.startswith(("=", "@", "+a", "-a"))
