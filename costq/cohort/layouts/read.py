"""Opening a cohort or a list of patients in any layout, as a table with a row per patient."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...notes import Note, info, warning
from ...wording import did_you_mean, fold, loose, quote, quoted
from .. import limits
from ..files.layout import patients_only
from ..files.load import TableSource, read_table
from ..files.table import Table
from ..spec import Spec, result_columns
from ..values.learned import Column
from ..values.records import match_columns, require_columns
from .combine import PatientRows, combine_rows
from .entries import Entries, from_columns, from_rows, is_long, result_names
from .linking import LinkedTable, column_of, link_patients, link_results
from .pieces import is_plain_list, long_table_hint
from .status import statuses

_TWICE = info("column-in-both-files", "A test's column is in both files; the results' is used.")
_NO_WINDOW = warning("window-not-applied", "A list has no times, so all of its results count.")


def read_cohort_rows(
    source: TableSource, results: TableSource | None, spec: Spec, names: Sequence[str]
) -> PatientRows:
    """With every one of the named columns."""
    table, second = _open(source, results, spec, names, own_spec=True)
    check_columns(table, second, spec, names)
    if second is None and not (spec.combine or spec.results):
        rows = PatientRows(table, table.names)
    else:
        rows = reshape(table, second, spec, names)
        _check_window_keeps_something(rows, spec)
    if len(rows.table) > limits.MAX_PATIENTS:
        raise InputError(
            f"The records have more than {limits.MAX_PATIENTS:,} patients or visits, which is the "
            "limit. Learn from a random sample of them."
        )
    return rows


def read_list_rows(
    source: TableSource,
    results: TableSource | None,
    spec: Spec,
    names: Sequence[str],
    learned: Sequence[Column],
) -> PatientRows:
    """New patients come in the cohort's layout, or with a row each whatever that was."""
    table, second = _open(source, results, spec, names, own_spec=False)
    if second is None and not is_long(table, spec) and is_plain_list(table, spec):
        return PatientRows(table, table.names)
    is_wide = second is None or bool(match_columns(second.names, result_columns(spec)))
    _check_layout_columns(table, second, spec, long=not is_wide)
    notes: tuple[Note, ...] = ()
    if spec.window and any(column_of(own, spec.time) for own in filter(None, (table, second))):
        _require(table, second, spec, _dates(spec))
    elif spec.window:
        lack = f"The list has no column {quote(spec.time)}, so every result in it counts."
        notes = (_NO_WINDOW(f"{lack} The policy was learned on those within a window only."),)
    return _with_notes(reshape(table, second, spec, names, learned), notes)


def reshape(
    table: Table,
    second: Table | None,
    spec: Spec,
    names: Sequence[str],
    learned: Sequence[Column] = (),
) -> PatientRows:
    """Those of the named columns that either table offers. `learned` is for new patients."""
    assert spec.id is not None
    linked, roster = link_patients(table, spec.id)
    sources = [linked]
    if second is not None:
        sources.append(link_results(second, spec.results.get("id", spec.id), roster))
    start = [spec.window["from"]] if spec.window else []
    wanted = [name for name in dict.fromkeys([*names, *start]) if name != spec.id]
    columns, notes = _gather(sources, spec, wanted, learned)
    by_test = statuses(sources, spec, len(roster), insist=not learned)
    rows = combine_rows(sources, roster, columns, by_test, spec)
    return _with_notes(replace(rows, offered=offered(table, second, spec)), notes)


def _with_notes(rows: PatientRows, notes: Sequence[Note]) -> PatientRows:
    return replace(rows, table=replace(rows.table, notes=(*rows.table.notes, *notes)))


def offered(table: Table, second: Table | None, spec: Spec) -> tuple[str, ...]:
    """The names that a spec can use: the tables' columns, and the names of results."""
    last = second or table
    named = result_names(last, spec).spellings if is_long(last, spec) else []
    return tuple(dict.fromkeys([*table.columns, *(second.columns if second else ()), *named]))


def _gather(
    sources: Sequence[LinkedTable], spec: Spec, names: Sequence[str], learned: Sequence[Column]
) -> tuple[list[Entries], list[Note]]:
    """A test's column is looked for among the results first, and any other among the patients."""
    found = [from_columns(source, spec, names, learned) for source in sources]
    if is_long(sources[-1].table, spec):
        found.append(from_rows(sources[-1], spec, names, learned))
    tested = set(result_columns(spec))
    columns, twice = [], []
    for name in names:
        if places := [own[name] for own in found if name in own]:
            columns.append(places[-1] if name in tested else places[0])
            twice += [name] if name in tested and len(places) > 1 else []
    text = f"{quoted(twice)} stands both among the results and in a column of the patients' own."
    return columns, [_TWICE(f"{text} Only the results were used.")] if twice else []


def _open(
    source: TableSource,
    results: TableSource | None,
    spec: Spec,
    names: Sequence[str],
    *,
    own_spec: bool,
) -> tuple[Table, Table | None]:
    shared = [name for name in (spec.id, *_dates(spec)) if name]
    wanted = (*names, *shared, *(spec.results.values() if results is None else ()))
    table = read_table(
        source, wanted=wanted, sheet=spec.sheet, encoding=spec.encoding, insist=own_spec
    )
    if own_spec and table.rows.style == "frame":
        table = patients_only(table)
    if results is None:
        return table, None
    has = match_columns(table.names, names).keys() - result_columns(spec)
    wanted = (*(name for name in names if name not in has), *shared, *spec.results.values())
    second = read_table(results, wanted=wanted, encoding=spec.encoding, insist=False)
    if not len(second):
        raise InputError("The table of results has no rows. Check that it is complete.")
    return table, as_results(second)


def as_results(table: Table) -> Table:
    """So that messages say which of two files a row is in."""
    return replace(table, rows=replace(table.rows, of=" of the results"))


def _dates(spec: Spec) -> list[str]:
    return [name for name in (spec.time, spec.window.get("from")) if name]


def check_columns(table: Table, second: Table | None, spec: Spec, names: Sequence[str]) -> None:
    """That a cohort's tables have these columns, and those of the spec's layout."""
    names = list(dict.fromkeys([*names, *_dates(spec)]))
    if second is None and not (spec.combine or spec.results):
        long_table_hint(table, spec)
        require_columns(table, names, "the spec names")
    else:
        _check_layout_columns(table, second, spec, long=True)
        _require(table, second, spec, names)


def _check_layout_columns(table: Table, second: Table | None, spec: Spec, *, long: bool) -> None:
    if spec.id is None:
        raise InputError(
            "A second file of results needs `id` in the spec: the column of both files that says "
            "whose each row is."
        )
    if not len(table):
        raise InputError("The table has no rows. Check that it is complete.")
    require_columns(table, [spec.id], "says whose each row is")
    own = [name for key, name in spec.results.items() if long and key != "id"]
    if second is not None:
        if is_long(table, spec) and not is_long(second, spec):
            raise InputError(
                "The two files are swapped: give the patients first, then the results."
            )
        long_table_hint(second, spec)
        own.append(spec.results.get("id", spec.id))
        require_columns(second, own, "a file of results needs")
    elif own and not match_columns(table.names, own):
        raise InputError(
            f"The table has no column {quoted(own)}, which the spec names under `results`. If the "
            "results are in a second file, give that too (`results=` or `--results`)."
        )
    else:
        require_columns(table, own, "the spec names under `results`")


def _require(table: Table, second: Table | None, spec: Spec, names: Sequence[str]) -> None:
    present = offered(table, second, spec)
    if not spec.results:
        if second is None:
            long_table_hint(table, spec)
        return require_columns(replace(table, names=_distinct(present)), names, "the spec names")
    keys = set(map(loose, present))
    if absent := [name for name in names if loose(name) not in keys]:
        raise InputError(
            f"The spec names {quoted(absent)}, which is neither a column nor a value of "
            f"{quote(spec.results['name'])}. {did_you_mean(absent[0], present, 'names there')}"
        )


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    return tuple({fold(name): name for name in names}.values())


def _check_window_keeps_something(rows: PatientRows, spec: Spec) -> None:
    if spec.window and rows.reshaping and (started := rows.started(spec)) is not None:
        lost = rows.reshaping.left_out
        if lost and np.isnan(started).all():
            raise InputError(
                f"No test has a result within the `window`. {' '.join(p.note for p in lost)} "
                f"Widen it, or check that {quote(spec.time)} and {quote(spec.window['from'])} "
                "are both dates, or both days from the same start."
            )
