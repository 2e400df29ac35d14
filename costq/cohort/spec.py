"""The spec: what each column of a table means."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import tomli_w

from ..errors import InputError
from ..wording import did_you_mean, fold, loose, quote
from . import limits
from .files.sources import WINDOWS, Source, decode, read_bytes
from .spec_keys import read_keys


@dataclass(frozen=True)
class TestSpec:
    """One optional test. It was done if any of its columns holds a result, or as `done_if` says."""

    __test__ = False  # keeps pytest from collecting it by its name

    name: str
    columns: tuple[str, ...]
    cost: float
    date: str | None = None
    requires: tuple[str, ...] = ()
    not_after: tuple[str, ...] = ()
    done_if: dict[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    harm: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Spec:
    """The roles of a table's columns, the tests' prices, and how to read the file.

    Make one with `Spec.load` or `Spec.from_dict`; the attributes are the spec's keys.
    """

    title: str = ""
    synthetic: bool = False
    outcome: str
    event: str | tuple[str, ...] | None = None
    baseline: tuple[str, ...]
    order: tuple[str, ...] = ()
    adjust_for: tuple[str, ...] = ()
    prevalence: float | None = None
    weight: str | None = None
    correct_for_testing: bool | None = None  # None: if testing is found to follow the outcome
    correct_for_verification: bool = True
    id: str | None = None
    combine: str | None = None
    time: str | None = None
    window: dict[str, Any] = field(default_factory=dict)  # `from` and `days`
    results: dict[str, str] = field(default_factory=dict)  # `name`, `value`, `unit` and `id`
    categorical: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    subgroups: tuple[str, ...] = ()
    risk_score: str | None = None
    currency: str = ""
    disease: str = ""
    procedure: str = ""
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    missing_by_column: dict[str, tuple[str, ...]] = field(default_factory=dict)
    values: dict[str, dict[str, float]] = field(default_factory=dict)
    consequences: dict[str, dict[str, float]] = field(default_factory=dict)
    willingness: float | None = None
    labels: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    tests: tuple[TestSpec, ...]

    def __post_init__(self) -> None:
        _check_tests(self.tests)
        _check_roles(self)
        _check_layout(self)
        _check_sampling(self)

    @classmethod
    def load(cls, source: Source) -> Self:
        """Read a TOML spec from a path or a binary file."""
        if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
            raise InputError("Spec.load takes a path or a file. For a dict, use Spec.from_dict.")
        name, content = read_bytes(source, limit=limits.MAX_SPEC_BYTES)
        text, encoding = decode(content, name)
        # Western words never have this many accented letters in a row; misread scripts do.
        if encoding == WINDOWS and re.search(r"[\xa1-\xff]{4}", text):
            raise InputError(f"{name} is in an encoding that cannot be told. Save it as UTF-8.")
        keys = _parse_toml(text, name)
        try:
            return cls.from_dict(keys)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any]) -> Self:
        """Build a spec from the same keys as the TOML file."""
        values = read_keys(keys)
        values["tests"] = tuple(TestSpec(**test) for test in values["tests"])
        return cls(**values)._respelled()

    def _respelled(self) -> Self:
        """One spelling for each column, so that all later look-ups can be exact."""
        spellings = {loose(name): name for name in reversed(columns_in_use(self))}
        spellings |= {name: name for name in predictors(self)}

        def own(name: str) -> str:
            return spellings.get(name) or spellings.get(loose(name), name)

        changes: dict[str, Any] = {"risk_score": self.risk_score and own(self.risk_score)}
        for key in ("categorical", "numeric", "subgroups"):
            changes[key] = tuple(dict.fromkeys(map(own, getattr(self, key))))
        for key in ("missing_by_column", "values", "labels", "units"):
            changes[key] = {own(name): value for name, value in getattr(self, key).items()}
        changes["tests"] = tuple(
            replace(test, done_if={own(name): done for name, done in test.done_if.items()})
            for test in self.tests
        )
        return replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """The keys that are set, as plain lists, text and numbers."""
        return _set_keys(self)

    def to_toml(self) -> str:
        keys = self.to_dict()
        tests = keys.pop("tests")
        # One [[tests]] block each: tomli_w would squeeze short ones into an inline array.
        return "\n".join([tomli_w.dumps(keys), *map(_test_block, tests)])


def predictors(spec: Spec) -> tuple[str, ...]:
    """The columns a policy may look at: the baseline, then each test's."""
    return (*spec.baseline, *(column for test in spec.tests for column in test.columns))


def result_columns(spec: Spec) -> tuple[str, ...]:
    return predictors(spec)[len(spec.baseline) :]


def columns_in_use(spec: Spec) -> tuple[str, ...]:
    """Every column that reading a cohort needs, once."""
    dates = (test.date for test in spec.tests)
    names = (spec.outcome, *predictors(spec), *spec.order, *dates, *spec.adjust_for, spec.id)
    others = (spec.risk_score, spec.weight, spec.window.get("from"), *done_if_columns(spec))
    return tuple(dict.fromkeys(n for n in (*names, *spec.subgroups, *others) if n))


def done_if_columns(spec: Spec) -> tuple[str, ...]:
    return tuple(name for test in spec.tests for name in test.done_if)


def _test_block(test: dict[str, Any]) -> str:
    """A table inside a test, such as `done_if`, must be headed [tests.done_if]."""
    plain = {key: value for key, value in test.items() if not isinstance(value, dict)}
    tables = {key: value for key, value in test.items() if key not in plain}
    return (
        "[[tests]]\n" + tomli_w.dumps(plain) + (tomli_w.dumps({"tests": tables}) if tables else "")
    )


def _parse_toml(text: str, name: str) -> dict[str, Any]:
    lines = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ").split("\n")
    # A spec pasted from a web page may bring its code fence.
    lines = ["" if line.startswith("```") else line for line in lines]
    try:
        return tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name} is not a valid TOML spec: {error}. Text goes in straight double quotes "
            '(outcome = "disease"), lists in square brackets, and a price is written like 12.5.'
        ) from None


def _set_keys(record: Spec | TestSpec) -> dict[str, Any]:
    keys = {}
    for key in fields(record):
        value = getattr(record, key.name)
        if value != key.default and value != {}:
            keys[key.name] = _plain(value)
    return keys


def _plain(value: Any) -> Any:
    if isinstance(value, TestSpec):
        return _set_keys(value)
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value


def _check_tests(tests: tuple[TestSpec, ...]) -> None:
    if not 1 <= len(tests) <= limits.MAX_TESTS:
        raise InputError(
            f"The spec lists {len(tests)} tests; COST-Q takes 1 to {limits.MAX_TESTS}. "
            "Tests that are always ordered together can be one test with several columns."
        )
    names = [test.name for test in tests]
    for position, test in enumerate(tests):
        if fold(test.name) in map(fold, names[:position]):
            raise InputError(f"Two tests are named {quote(test.name)}. Rename one.")
        if " > " in f" {test.name} " or fold(test.name) in ("none", "stop"):
            raise InputError(
                f"A test cannot be named {quote(test.name)}: 'none', 'stop' and ' > ' are used "
                "to write testing paths. Rename it."
            )
        for other in (*test.requires, *test.not_after):
            if other == test.name or other not in names:
                raise InputError(
                    f"Test {quote(test.name)} names {quote(other)} in `requires` or `not_after`, "
                    f"which take the other tests' names. {did_you_mean(other, names, 'tests')}"
                )
    _check_reachable(tests)


def _check_reachable(tests: tuple[TestSpec, ...]) -> None:
    """Refuse `requires` and `not_after` under which some test could never be ordered."""
    states: set[frozenset[str]] = {frozenset()}
    for _ in tests:
        states |= {
            done | {test.name}
            for done in states
            for test in tests
            if done.issuperset(test.requires) and done.isdisjoint(test.not_after)
        }
    for test in tests:
        if not any(test.name in done for done in states):
            raise InputError(
                f"Test {quote(test.name)} could never be ordered: the `requires` and `not_after` "
                "of the tests contradict each other. Remove one of them."
            )


def _check_layout(spec: Spec) -> None:
    if (spec.combine or spec.results) and not spec.id:
        raise InputError(
            f"`{'combine' if spec.combine else 'results'}` needs `id` in the spec: the column "
            "that says which rows are one patient's."
        )
    if spec.window and not spec.time:
        raise InputError("`window` needs `time` in the spec: the column that dates each row.")
    if spec.time and not (spec.combine or spec.results):
        raise InputError(
            '`time` dates the several rows of a patient, so it needs `combine = "first"` or '
            '`"last"` in the spec. With a row per patient, give each test a `date` instead.'
        )
    if spec.time and spec.window and loose(spec.window["from"]) == loose(spec.time):
        raise InputError(
            f"The `window` starts from {quote(spec.time)}, which is `time` itself. Start it from "
            "a column that has one date for each patient, such as the admission."
        )


def _check_sampling(spec: Spec) -> None:
    if spec.prevalence is not None and not 0 < spec.prevalence < 1:
        raise InputError(
            f"In the spec, `prevalence` is {spec.prevalence:g}, but must lie between 0 and 1. "
            "Write 12% as 0.12."
        )


def _check_roles(spec: Spec) -> None:
    roles = [("the outcome", (spec.outcome,)), ("`baseline`", spec.baseline)]
    roles += [(f"test {quote(test.name)}", test.columns) for test in spec.tests]
    roles += [("`order`", spec.order), ("`adjust_for`", spec.adjust_for)]
    roles += [(role, (c,)) for role, c in (("`id`", spec.id), ("`time`", spec.time)) if c]
    roles += [(f"`{key}` of `results`", (c,)) for key, c in spec.results.items() if key != "id"]
    roles += [("`weight`", (spec.weight,))] if spec.weight else []
    roles += [("a test's `date`", tuple({test.date for test in spec.tests if test.date}))]
    seen: dict[str, str] = {}
    for role, columns in roles:
        for column in columns:
            if fold(column) in seen:
                raise InputError(
                    f"Column {quote(column)} is listed under {seen[fold(column)]} and again "
                    f"under {role}. Give each column one role."
                )
            seen[fold(column)] = role
    if len(columns_in_use(spec)) > limits.MAX_COLUMNS_IN_USE:
        raise InputError(
            f"The spec uses {len(columns_in_use(spec)):,} columns; the limit is "
            f"{limits.MAX_COLUMNS_IN_USE}. Leave out the least useful."
        )
    for column in spec.numeric:
        if fold(column) in map(fold, spec.categorical):
            raise InputError(
                f"Column {quote(column)} is under both `categorical` and `numeric`. Keep one."
            )
