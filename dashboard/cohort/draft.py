"""An uploaded table and its spec in the making. It may be incomplete until `spec()` is asked."""

from dataclasses import dataclass, field
from io import BytesIO
from pathlib import PurePath
from typing import Any, Self

from costq import InputError
from costq.cohort.cohort import Cohort
from costq.cohort.files.load import read_table
from costq.cohort.files.table import Table
from costq.cohort.guess import column_values, guess_spec, hindsight, needs_event
from costq.cohort.read import read_cohort
from costq.cohort.spec import Spec, columns_in_use
from costq.cohort.values.records import match_columns, require_columns

Keys = dict[str, Any]
_ONE_COLUMN = ("outcome", "id", "risk_score", "date")
_COLUMNS = ("baseline", "order", "adjust_for", "subgroups", "categorical", "numeric", "columns")
_BY_COLUMN = ("labels", "units", "missing_by_column")
_ROLES = ("outcome", "id", "baseline", "order", "adjust_for", "columns", "date")  # one per column


@dataclass(frozen=True)
class File:
    name: str
    content: bytes = field(repr=False)

    def open(self) -> BytesIO:
        stream = BytesIO(self.content)
        stream.name = self.name
        return stream


@dataclass(repr=False)
class Draft:
    file: File
    table: Table
    keys: Keys  # those of a spec, with the columns spelt as in the table
    guessed: bool
    _outcomes: dict[str, tuple[dict[str, int], bool]] = field(default_factory=dict)
    _suspects: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def guess(cls, file: File, *, sheet: str | None = None, encoding: str | None = None) -> Self:
        table = read_table(file.open(), sheet=sheet, encoding=encoding)
        keys = guess_spec(table) | {"title": PurePath(file.name).stem, "encoding": encoding}
        keys["tests"] = keys["tests"] or [_new_test(1)]
        return cls(file, table, keys, guessed=True)

    @classmethod
    def from_spec(cls, file: File, spec: Spec) -> Self:
        names = columns_in_use(spec)
        table = read_table(file.open(), wanted=names, sheet=spec.sheet, encoding=spec.encoding)
        require_columns(table, names, "the spec names")
        require_columns(table, (*spec.categorical, *spec.numeric), "the spec names")
        require_columns(table, tuple(spec.missing_by_column), "the spec names")
        keys = {"title": PurePath(file.name).stem} | spec.to_dict()
        for part in (keys, *keys["tests"]):
            _respell(part, table)
        return cls(file, table, keys, guessed=False)

    def reopened(self, file: File, *, sheet: str | None, encoding: str | None) -> Self:
        """On another file, sheet or encoding. The choices stay if their columns are all there."""
        fresh = self.guess(file, sheet=sheet, encoding=encoding)
        if not self._named() <= set(fresh.table.columns):
            return fresh
        keys = self.keys | {"sheet": fresh.keys.get("sheet"), "encoding": encoding}
        if keys.get("title") == PurePath(self.file.name).stem:
            keys["title"] = fresh.keys["title"]
        return type(self)(file, fresh.table, keys, self.guessed)

    @property
    def tests(self) -> list[Keys]:
        tests: list[Keys] = self.keys["tests"]
        return tests

    @property
    def unused(self) -> list[str]:
        used = self._named((*_ROLES, "subgroups", "risk_score"))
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
        kept = {key: self.keys.get(key) for key in ("outcome", "event", "sheet", "encoding")}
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
        return read_cohort(self.file.open(), self.spec())

    def _named(self, keys: tuple[str, ...] = (*_ONE_COLUMN, *_COLUMNS, *_BY_COLUMN)) -> set[str]:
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
