"""What the records can and cannot support, before any policy is learned."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from ..arrays import Bools, Floats, Ints
from ..cohort.cohort import Cohort
from ..cohort.roles.order import assumed_order
from ..engine.blas import on_one_blas_thread
from ..engine.encoding import Encoder, Features
from ..engine.graph import (
    START,
    Edge,
    State,
    add,
    edges_between,
    permitted,
    reachable,
    state_name,
    test_names,
    tests_in,
)
from ..engine.learners.ridge import Problem
from ..engine.learners.smooth import fit_smooth
from ..engine.propensity import PropensityModel, effective_size
from ..engine.sample import Sample
from ..engine.settings import Settings
from ..engine.support import StateSupport, check_size, support_of_states
from ..errors import InputError
from ..wording import count, listing, quote
from . import description
from .traps import cut_off_warnings, giveaway_warnings

ASSUMPTION = (
    "The method assumes that tests were ordered on what is recorded here: the baseline, the "
    "results already in hand and any column adjusted for. If clinicians also went by something "
    "that is not in the table, such as how ill the patient looked, the results can be wrong, and "
    "no check of the records can reveal it."
)
WELL_SUPPORTED, THIN, CLOSED = "well supported", "thin", "closed"
DECISION_COLUMNS = (
    *("decision", "after", "test", "verdict", "reason", "patients", "effective_patients"),
    *("clipped", "mean_weight", "out_of_reach"),
)
OVERLAP_COLUMNS = ("decision", "lower", "upper", "tested", "untested")

_ENOUGH_PATIENTS = 100  # effective ones
_ENOUGH_PER_CLASS = 10
_FEW = 0.05  # a share of patients
_WEIGHT_SLACK = 0.2
_FEWEST_TO_MODEL = 8
_MOST_TO_MODEL = 20_000
_BINS = np.linspace(0, 1, 21)


@dataclass(frozen=True, eq=False)
class Audit:
    """Plain sentences and tidy tables. Users' text in them is not escaped."""

    headline: str
    reading: str  # how the file was opened
    order: str
    verdict: str  # the decisions in one sentence
    shortfall: str  # why no model can be fitted, or ""
    warnings: tuple[str, ...]  # what the records cannot support
    notes: tuple[str, ...]  # what the reader did or noticed
    rows: pd.DataFrame  # step, rows, where
    columns: pd.DataFrame  # column, role, read_as, filled, blank, values
    patterns: pd.DataFrame  # path, patients, share, and events or mean_outcome
    decisions: pd.DataFrame  # DECISION_COLUMNS
    overlap: pd.DataFrame  # OVERLAP_COLUMNS: patients by their chance of having had the test
    assumption: str = ASSUMPTION


@on_one_blas_thread
def audit(cohort: Cohort, *, random_state: int = 0) -> Audit:
    """Audit a cohort for the default method. It fits the propensities, and no risk model."""
    warnings = [*giveaway_warnings(cohort), *cut_off_warnings(cohort)]
    decisions = pd.DataFrame(columns=list(DECISION_COLUMNS))
    overlap = pd.DataFrame(columns=list(OVERLAP_COLUMNS))
    if not (shortfall := _shortfall(cohort)):
        ordering = _Ordering(cohort, random_state)
        rates = _rates_by_subgroup(ordering)
        decisions, overlap = _decisions(ordering, _shut_out(cohort, rates))
        warnings += [_subgroup_warning(cohort, name, own) for name, own in rates.items()]
    # The row table and the sentence on order say these already.
    said = {assumed_order(cohort.spec), *(part.note for part in cohort.reading.left_out)}
    return Audit(
        headline=description.headline(cohort),
        reading=cohort.reading.origin.sentence,
        order=description.order_sentence(cohort),
        verdict=shortfall or _verdict_sentence(decisions),
        shortfall=shortfall,
        warnings=tuple(warnings),
        notes=tuple(note for note in cohort.notes if note not in said),
        rows=description.row_table(cohort),
        columns=description.column_table(cohort),
        patterns=description.pattern_table(cohort),
        decisions=decisions,
        overlap=overlap,
    )


def _shortfall(cohort: Cohort) -> str:
    try:
        check_size(cohort)
    except InputError as error:
        return str(error)
    return ""


class _Ordering:
    """The engine's own propensities and support, and models of who had a test at all."""

    def __init__(self, cohort: Cohort, seed: int) -> None:
        self.cohort, self.sample, self.seed = cohort, Sample.of(cohort), seed
        self.encoder = Encoder.fit(cohort.schema.columns, cohort.values, self.sample.state)
        self.propensity = PropensityModel(self.sample, self.encoder, Settings(seed=seed))
        self.support = support_of_states(self.sample, self.propensity)

    def covering(self, state: State) -> Ints:
        """The rows with all of the state's tests; of very many, a sample."""
        rows = np.flatnonzero(self.sample.state & state == state)
        if len(rows) > _MOST_TO_MODEL:
            rows = np.sort(np.random.default_rng(self.seed).permutation(rows)[:_MOST_TO_MODEL])
        return rows

    def chance(self, features: Features, rows: Ints, tested: Bools) -> Floats:
        """Each row's out-of-fold chance of having had the test."""
        if min(tested.sum(), (~tested).sum()) < _FEWEST_TO_MODEL:
            return np.full(len(rows), tested.mean())
        problem = Problem(
            tested.astype(float), np.ones(len(rows)), np.zeros(len(rows)), binary=True
        )
        return np.asarray(expit(fit_smooth(features, problem, self.propensity.folds.take(rows))[1]))


@dataclass(frozen=True)
class _Weights:
    """How well those who had a state's tests can stand for everyone."""

    patients: int
    effective: float
    clipped: int
    mean: float
    rarer_class: float

    @classmethod
    def of(cls, ordering: _Ordering, state: State, support: StateSupport) -> "_Weights":
        weight = ordering.propensity.weight(state)
        used, clipped = weight > 0, np.zeros(len(weight), dtype=bool)
        for step in ordering.propensity.steps(state):
            clipped[step.rows] |= step.clipped
        events = ordering.cohort.outcome[used].sum()
        return cls(
            int(used.sum()),
            min(effective_size(weight) / ordering.sample.rows_per_patient, support.effective),
            int((clipped & used).sum()),
            float(weight.mean()),
            min(events, used.sum() - events) if ordering.cohort.schema.binary else np.inf,
        )


def _decisions(ordering: _Ordering, shut_out: dict[int, str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A line for each test that the spec permits from each state that a policy can reach."""
    spec, support = ordering.cohort.spec, ordering.support
    names = test_names(spec)
    edges = [edge for edge in edges_between(support) if permitted(spec, edge)]
    reached = reachable(edge for edge in edges if not support[add(*edge)].closed)
    edges = sorted((e for e in edges if e[0] in reached), key=lambda e: (e[0].bit_count(), e))
    weights = {s: _Weights.of(ordering, s, support[s]) for s in {add(*edge) for edge in edges}}
    lines, histograms = [], []
    for state, test in edges:
        after, own = state_name(names, state), weights[add(state, test)]
        decision = f"{names[test]} " + ("first" if state == START else f"after {after}")
        out_of_reach, histogram = _overlap(ordering, (state, test))
        closed, doubts = support[add(state, test)].closed, _doubts(own, out_of_reach)
        doubts += [why for k, why in shut_out.items() if k in tests_in(add(state, test))]
        verdict = CLOSED if closed else THIN if doubts else WELL_SUPPORTED
        figures = own.patients, own.effective, own.clipped, own.mean, out_of_reach
        lines.append((decision, after, names[test], verdict, closed or "; ".join(doubts), *figures))
        histograms.append(histogram.assign(decision=decision))
    overlap = pd.concat(histograms, ignore_index=True)[list(OVERLAP_COLUMNS)]
    return pd.DataFrame(lines, columns=list(DECISION_COLUMNS)), overlap


def _overlap(ordering: _Ordering, edge: Edge) -> tuple[float, pd.DataFrame]:
    """The share of patients whose like hardly ever had the test, and everyone by their chance."""
    state, test = edge
    rows = ordering.covering(state)
    tested = ordering.cohort.has[rows, test]
    chance = ordering.chance(ordering.propensity.features(state, rows), rows, tested)
    histogram = {
        "lower": _BINS[:-1].round(2),
        "upper": _BINS[1:].round(2),
        "tested": np.histogram(chance[tested], _BINS)[0],
        "untested": np.histogram(chance[~tested], _BINS)[0],
    }
    # A test that is rare for everyone alike is a matter of size, not of overlap.
    return float((chance <= min(_FEW, tested.mean() / 5)).mean()), pd.DataFrame(histogram)


def _doubts(own: _Weights, out_of_reach: float) -> list[str]:
    checks = (
        (
            own.effective < _ENOUGH_PATIENTS,
            f"its records count for only {int(own.effective)} patients",
        ),
        (own.rarer_class < _ENOUGH_PER_CLASS, f"only {own.rarer_class:.0f} have the rarer outcome"),
        (
            out_of_reach >= _FEW,
            f"for {out_of_reach:.0%} of patients, hardly anyone like them had it",
        ),
        (own.clipped > _FEW * own.patients, f"{count(own.clipped, 'weight')} had to be clipped"),
        (
            abs(own.mean - 1) > _WEIGHT_SLACK,
            f"weighted, the tested stand for {own.mean:.0%} of the cohort",
        ),
    )
    return [reason for holds, reason in checks if holds]


def _verdict_sentence(decisions: pd.DataFrame) -> str:
    tally = decisions["verdict"].value_counts()
    if set(tally.index) == {WELL_SUPPORTED}:
        return "Every decision to order a test is well supported by the records."
    if set(tally.index) == {CLOSED}:
        return "The records support no decision to order a test, so a policy will order none."
    parts = [
        f"{tally[v]} {'is' if tally[v] == 1 else 'are'} {v}"
        for v in (WELL_SUPPORTED, THIN, CLOSED)
        if v in tally
    ]
    return f"Of {count(len(decisions), 'decision')} to order a test, {listing(parts)}."


def _rates_by_subgroup(ordering: _Ordering) -> dict[str, pd.DataFrame]:
    """Each group's rate of the tests that follow its column more than the patients' baseline."""
    cohort, rates = ordering.cohort, {}
    for name, groups in cohort.subgroups.items():
        if followed := [k for k in range(len(cohort.spec.tests)) if _follows(ordering, groups, k)]:
            rates[name] = pd.DataFrame(cohort.has)[followed].groupby(groups, observed=True).mean()
    return rates


def _shut_out(cohort: Cohort, rates: dict[str, pd.DataFrame]) -> dict[int, str]:
    """The tests that whole subgroups hardly ever had, each with the words for it."""
    reasons = {}
    for name, own in rates.items():
        for k in own:
            share = cohort.subgroups[name].isin(own.index[own[k] < _FEW]).mean()
            if share >= _FEW:
                reasons[k] = (
                    f"{share:.0%} of patients are in groups of {quote(name)} that hardly ever had "
                    f"{cohort.spec.tests[k].name}"
                )
    return reasons


def _subgroup_warning(cohort: Cohort, name: str, rates: pd.DataFrame) -> str:
    spreads = [
        f"{cohort.spec.tests[k].name} from {rates[k].min():.0%} ({rates[k].idxmin()}) to "
        f"{rates[k].max():.0%} ({rates[k].idxmax()})"
        for k in rates
    ]
    text = f"Testing follows {quote(name)} more than the patient: {listing(spreads)}."
    complete = cohort.subgroups[name][cohort.has.all(axis=1)].value_counts()
    if complete.sum() and complete.max() >= 0.8 * complete.sum():
        text += (
            f" Of the {complete.sum():,} who had every test, {complete.max():,} are from "
            f"{quote(complete.idxmax())}."
        )
    if name in cohort.spec.adjust_for:
        text += " It is under `adjust_for`, which corrects for this"
    else:
        text += f" Listing {quote(name)} under `adjust_for` corrects for this"
    text += " only where each group has some tested patients."
    if shut_out := [cohort.spec.tests[k].name for k in rates if rates[k].min() < _FEW]:
        text += (
            f" It cannot show what {listing(shut_out)} would be worth in a group that hardly ever "
            "tested: there, the results rest on the other groups."
        )
    return text


def _follows(ordering: _Ordering, groups: pd.Categorical, test: int) -> bool:
    rows = ordering.covering(START)
    tested = ordering.cohort.has[rows, test]
    if min(tested.sum(), (~tested).sum()) < _FEWEST_TO_MODEL:
        return False
    patient = ordering.encoder.select(ordering.encoder(ordering.cohort.values[rows]), START)
    member = np.eye(len(groups.categories))[groups.codes[rows]]
    width = member.shape[1]
    group = Features(member - member.mean(axis=0), np.zeros(width, int), np.zeros(width, bool))
    with_nothing, with_patient, with_both = (
        -np.log(np.where(tested, chance, 1 - chance).clip(1e-6)).sum()
        for chance in (
            np.full(len(rows), tested.mean()),
            ordering.chance(patient, rows, tested),
            ordering.chance(patient.beside(group), rows, tested),
        )
    )
    return bool(with_patient - with_both > max(with_nothing - with_patient, _FEW * with_nothing, 5))
