"""An uploaded table and its spec in the making. It may be incomplete until `spec()` is asked."""

from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, Self

from costq import InputError
from costq.cohort.cohort import Cohort
from costq.cohort.files.table import Table
from costq.cohort.guessing.hindsight import hindsight
from costq.cohort.guessing.outcome import column_values, needs_event
from costq.cohort.guessing.panels import blank_together, name_for
from costq.cohort.guessing.roles import guess_spec
from costq.cohort.layouts.guess import guess_layout
from costq.cohort.layouts.preview import LAYOUT_KEYS, Preview, preview
from costq.cohort.layouts.read import check_columns
from costq.cohort.limits import MAX_TESTS
from costq.cohort.spec import Spec, columns_in_use
from costq.cohort.values.records import match_columns

from .export import Export, File, read_files

Keys = dict[str, Any]
_ONE_COLUMN = ("outcome", "id", "risk_score", "date", "weight")
_COLUMNS = ("baseline", "order", "adjust_for", "subgroups", "categorical", "numeric", "columns")
_BY_COLUMN = ("labels", "units", "missing_by_column", "values", "done_if")
# A column has at most one of these.
_ROLES = ("outcome", "id", "baseline", "order", "adjust_for", "columns", "date", "weight")


@dataclass(repr=False)
class Draft:
    export: Export
    table: Table  # a row per patient, with every column
    keys: Keys  # those of a spec, with the columns spelt as in the table
    guessed: bool
    _built_for: Keys = field(default_factory=dict)  # the layout by which `table` was made
    _outcomes: dict[str, tuple[dict[str, int], bool]] = field(default_factory=dict)
    _suspects: dict[str, dict[str, str]] = field(default_factory=dict)
    _groups: list[list[str]] | None = None
    _guessed_from: Preview | None = None
    _as_guessed: Keys = field(default_factory=dict)

    @classmethod
    def guess(
        cls,
        file: File,
        results: File | None = None,
        *,
        sheet: str | None = None,
        encoding: str | None = None,
    ) -> Self:
        export = Export.open(file, results, sheet=sheet, encoding=encoding)
        keys = {"title": PurePath(file.name).stem, "encoding": encoding}
        draft = cls(export, export.table, keys, guessed=True)
        draft.keys |= draft.layout_seen() or ({"combine": "first"} if results else {})
        draft._guess_roles(Preview(draft.table))
        with suppress(InputError):  # the page says what the layout still lacks
            draft.rebuild()
        return draft

    @classmethod
    def from_spec(cls, file: File, spec: Spec, results: File | None = None) -> Self:
        export = Export.open(file, results, sheet=spec.sheet, encoding=spec.encoding, spec=spec)
        names = (*columns_in_use(spec), *spec.categorical, *spec.numeric, *spec.missing_by_column)
        names += tuple(spec.values)
        check_columns(export.table, export.results, spec, names)
        keys = {"title": PurePath(file.name).stem} | spec.to_dict()
        draft = cls(export, export.table, keys, guessed=False)
        draft._build()
        for part in (keys, *keys["tests"]):
            _respell(part, draft.table)
        return draft

    def reopened(
        self, file: File, results: File | None, *, sheet: str | None, encoding: str | None
    ) -> Self:
        """On other files, sheet or encoding. The choices stay if their columns are all there."""
        fresh = self.guess(file, results, sheet=sheet, encoding=encoding)
        keys = deepcopy(self.keys) | {"sheet": fresh.keys.get("sheet"), "encoding": encoding}
        if keys.get("title") == PurePath(self.file.name).stem:
            keys["title"] = fresh.keys["title"]
        kept = type(self)(fresh.export, fresh.export.table, keys, self.guessed)
        if self.guessed and self.is_combined != fresh.is_combined:
            return fresh
        try:
            kept._build()
        except InputError:
            return fresh
        is_same_kind = (results is None) == (self.export.results is None)
        fits = self._named() <= set(kept.table.columns) and (is_same_kind or not self.guessed)
        return kept if fits else fresh

    @property
    def file(self) -> File:
        return self.export.file

    @property
    def is_combined(self) -> bool:
        return bool(self.keys.get("combine") or self.keys.get("results") or self.export.results)

    def layout_seen(self) -> Keys:
        return guess_layout(self.export.table, self.export.results)

    def rebuild(self) -> None:
        """Follows a change of layout. Another kind of table gets new guesses."""
        before = self._built_for
        if before == self._layout():
            return
        built = self._build()
        kinds = [(bool(own), own.get("results")) for own in (before, self._built_for)]
        if not self._named() <= set(self.table.columns) or (self.guessed and kinds[0] != kinds[1]):
            self._guess_roles(built)

    def _layout(self) -> Keys:
        keys = (*LAYOUT_KEYS, "day_first") if self.is_combined else ()
        return deepcopy({key: self.keys.get(key) for key in keys})

    def _build(self) -> Preview:
        long = self.keys.get("results")
        if not self.is_combined:
            built = Preview(self.export.table)
        elif not self.keys.get("id"):
            raise InputError("Choose the column that holds the patient's id.")
        elif long and not (long.get("name") and long.get("value")):
            raise InputError("Choose the columns that hold each result's name and value.")
        else:
            built = preview(self.export.table, self.export.results, self.keys)
        self.table, self._built_for = built.table, self._layout()
        self._outcomes, self._suspects, self._groups = {}, {}, None
        return built

    def _guess_roles(self, built: Preview, outcome: str | None = None) -> None:
        roles = guess_spec(self.table, outcome)
        roles["baseline"] = [name for name in roles["baseline"] if name not in built.results]
        if panels := [own for own in built.panels if roles["outcome"] not in own]:
            roles["tests"] = [
                {"name": name_for(own), "columns": own, "cost": 1.0} for own in panels
            ]
        roles["tests"] = roles["tests"] or [_new_test(1)]
        if self.is_combined:
            roles["tests"] = [test | {"date": None} for test in roles["tests"]]
        kept = ("title", "encoding", "currency", "day_first", *self._layout())
        own = {key: self.keys[key] for key in kept if key in self.keys}
        self.keys.clear()  # in place: the page's widgets hold it
        self.keys |= roles | own
        self.guessed, self._guessed_from = True, built
        self._as_guessed = self._choices()

    def _choices(self) -> Keys:
        return deepcopy({key: value for key, value in self.keys.items() if value})

    def choose_outcome(self, name: str | None) -> None:
        """Guesses that were made with no outcome in view are made again, if none was touched."""
        is_untouched = not self.keys.get("outcome") and self._choices() == self._as_guessed
        if name and self._guessed_from and is_untouched:
            self._guess_roles(self._guessed_from, name)
        else:
            self.assign(self.keys, "outcome", name)

    @property
    def tests(self) -> list[Keys]:
        tests: list[Keys] = self.keys["tests"]
        return tests

    @property
    def unused(self) -> list[str]:
        used = self._named((*_ROLES, "subgroups", "risk_score", "done_if"))
        used.add((self.keys.get("window") or {}).get("from", ""))
        return [name for name in self.table.columns if name not in used]

    def outcome_values(self) -> tuple[dict[str, int], bool]:
        """The outcome's commonest values with their counts, and whether its event is unclear."""
        name = self.keys["outcome"]
        if name not in self._outcomes:  # slow on a large table, and asked at every click
            self._outcomes[name] = column_values(self.table, name), needs_event(self.table, name)
        return self._outcomes[name]

    def suspects(self) -> dict[str, str]:
        """The columns that may have been learned after testing, and why."""
        name = self.keys.get("outcome")
        if name and name not in self._suspects:
            self._suspects[name] = hindsight(self.table, name)
        return self._suspects[name] if name else {}

    def clear_guesses(self) -> None:
        """Leaves the outcome, and how to open the file."""
        staying = ("outcome", "event", "sheet", "encoding", *self._layout())
        kept = {key: self.keys.get(key) for key in staying}
        self.keys = kept | {"title": self.keys["title"], "tests": [_new_test(1)]}
        self.guessed = False

    def assign(self, part: Keys, key: str, value: Any) -> None:
        """Sets a key of the spec or of one test. A column that gets a role loses its former one."""
        rivals: tuple[str, ...] = ()
        if key in _ROLES:
            rivals = tuple(role for role in _ROLES if not role == key == "date")
        elif key in ("categorical", "numeric"):
            rivals = ("categorical", "numeric")
        outcome = self.keys.get("outcome")
        for other in (self.keys, *self.tests):
            for rival in other.keys() & rivals:
                kept = [name for name in listed(other[rival]) if name not in listed(value)]
                other[rival] = kept if rival in _COLUMNS else next(iter(kept), None)
        part[key] = value
        if self.keys.get("outcome") != outcome:
            self.keys["event"] = None

    def loose_groups(self) -> list[list[str]]:
        """Columns that are blank together, and are not yet in one test."""
        if self._groups is None:
            self._groups = blank_together(self.table)
        others = self._named([role for role in _ROLES if role not in ("baseline", "columns")])
        others |= self.suspects().keys() - self._named(["columns"])
        groups = ([name for name in group if name not in others] for group in self._groups)
        tests = [set(test["columns"]) for test in self.tests]
        return [own for own in groups if len(own) > 1 and not any(set(own) <= t for t in tests)]

    def has_room_for(self, columns: list[str]) -> bool:
        return len(self.tests) < MAX_TESTS or self._home_of(columns) is not None

    def group(self, columns: list[str]) -> None:
        """Into one test. Any other that is left with no columns goes."""
        if self._home_of(columns) is None:
            self.add_test()
        test, had_columns = self._home_of(columns), [own for own in self.tests if own["columns"]]
        assert test is not None
        if not test["columns"] and name_for(columns) not in (own["name"] for own in self.tests):
            self.rename_test(self.tests.index(test), name_for(columns))
        self.assign(test, "columns", list(dict.fromkeys([*test["columns"], *columns])))
        for emptied in (own for own in had_columns if not own["columns"]):
            self.remove_test(self.tests.index(emptied))

    def _home_of(self, columns: list[str]) -> Keys | None:
        sharing = [test for test in self.tests if set(test["columns"]) & set(columns)]
        return next(iter(sharing or [test for test in self.tests if not test["columns"]]), None)

    def add_test(self) -> None:
        taken, number = [test["name"] for test in self.tests], len(self.tests) + 1
        while _new_test(number)["name"] in taken:
            number += 1
        self.tests.append(_new_test(number))

    def remove_test(self, position: int) -> None:
        self._replace_mentions(self.tests.pop(position)["name"], [])

    def rename_test(self, position: int, name: str) -> None:
        self._replace_mentions(self.tests[position]["name"], [name])
        self.tests[position]["name"] = name

    def move_test_up(self, position: int) -> None:
        self.tests.insert(position - 1, self.tests.pop(position))

    def spec(self) -> Spec:
        if not self.keys.get("outcome"):
            raise InputError("Choose the outcome column.")
        if not self.keys.get("baseline"):
            raise InputError("Choose at least one baseline column.")
        for number, test in enumerate(self.tests, 1):
            if not test["name"].strip() or not test["columns"]:
                raise InputError(f"Give test {number} a name and its result columns, or remove it.")
        return Spec.from_dict(self.keys)

    def cohort(self) -> Cohort:
        return read_files(self.file, self.export.results_file, self.spec())

    def _named(self, keys: Sequence[str] = (*_ONE_COLUMN, *_COLUMNS, *_BY_COLUMN)) -> set[str]:
        parts = (self.keys, *self.tests)
        return {name for part in parts for key in keys for name in listed(part.get(key))}

    def _replace_mentions(self, old: str, new: list[str]) -> None:
        for test in self.tests:
            for key in ("requires", "not_after"):
                if old in test.get(key, ()):
                    test[key] = [name for name in test[key] if name != old] + new


def listed(value: Any) -> list[str]:
    """A key that holds nothing, one name or several, as a list."""
    return [value] if isinstance(value, str) else list(value or ())


def _new_test(number: int) -> Keys:
    return {"name": f"Test {number}", "columns": [], "cost": 1.0}


def _respell(part: Keys, table: Table) -> None:
    """A spec may write `patient_age` for `Patient Age`; a widget needs the table's own spelling."""
    for key in part.keys() & {*_ONE_COLUMN, *_COLUMNS, *_BY_COLUMN}:
        found = match_columns(table.names, listed(part[key]))
        spelt = {name: table.names[position] for name, position in found.items()}
        if key in _BY_COLUMN:
            part[key] = {own: part[key][name] for name, own in spelt.items()}
        else:
            part[key] = list(spelt.values()) if key in _COLUMNS else spelt[part[key]]
