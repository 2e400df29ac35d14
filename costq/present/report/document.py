"""The report: one HTML file that opens offline and prints. It holds totals, never a patient."""

import re
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from itertools import count

import jinja2
import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from ...comparison.comparators.catalogue import ALWAYS_ALL, ALWAYS_STOP, PRACTICE
from ...comparison.comparison import Comparison, Lineup, lineup_of
from ...engine.blas import on_one_blas_thread
from ..compare import findings, results, value
from ..measure_words import Words
from ..section import Section
from . import parts

_FONT = {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12}
_WITH_INTERVAL = re.compile(r"(.*\d.*) \((.*\d.* to .+)\)")
_STARTS_AS_A_NUMBER = re.compile(r"[^\w\s]{0,2}\d|same$|n/a$|$")


@on_one_blas_thread
def report_html(comparison: Comparison, *, reference: str = PRACTICE) -> str:
    """A comparison as a page for a committee, with differences taken from `reference`."""
    lineup = lineup_of(comparison)
    return render_report(lineup, reference=lineup.candidate(reference).name)


def render_report(everything: Lineup, *, reference: str, currency: str | None = None) -> str:
    if reference == everything.names[0]:
        reference = PRACTICE  # a policy's difference from itself says nothing
    lineup, words = everything.leading(keep=reference), findings.words_of(everything, currency)
    first_page = lineup.only([reference, PRACTICE, ALWAYS_STOP, ALWAYS_ALL])
    return _template().render(
        spec=words.spec,
        question=parts.question(lineup, words),
        headline=findings.headline(lineup, reference, words),
        findings=findings.findings(everything, words),
        summary=replace(results.per_thousand(first_page, reference, words), tables={}, footnote=""),
        policies=findings.descriptions(lineup, everything, words),
        records=parts.records(lineup),
        prices=parts.prices(lineup, words),
        policy=parts.policy(lineup),
        results=dict(_results(everything, lineup, reference, words)),
        limits=parts.limits(lineup, words),
        terms=parts.terms(lineup, words),
        provenance=parts.provenance(lineup),
        plotly=Markup(get_plotlyjs()),
    )


def _results(
    everything: Lineup, lineup: Lineup, reference: str, words: Words
) -> Iterator[tuple[str, Section]]:
    bench, goal, spec = lineup.bench, lineup.fitted.goal, words.spec
    thousand = results.per_thousand(lineup, reference, words)
    yield "Every policy, for 1,000 patients", replace(thousand, answer=thousand.caption, figures={})
    accuracy = results.accuracy(lineup, reference, words, "total_loss")
    internal = results.internal_value(lineup, words)
    yield "Accuracy and loss", replace(accuracy, footnote=f"{accuracy.footnote} {internal}")
    marked = [
        candidate
        for candidate in everything.candidates
        if candidate.kind not in ("method", "chart")
    ]
    curve = replace(everything, candidates=(*marked, *bench.frontier(goal.loss, goal.prices)))
    tradeoffs = value.tradeoffs(curve, words, value.tradeoff_metrics(curve)[0])
    yield "What spending buys", replace(tradeoffs, tables={})
    for effect in lineup.effects:
        section = value.cost_effectiveness(lineup, reference, words, effect)
        if effect != lineup.effects[0]:  # one picture and one key to the tables are enough
            first = dict([*section.tables.items()][:1])
            section = replace(section, figures={}, tables=first, footnote="")
        yield f"Cost per {value.unit_of(effect, words)}", section
    if len(spec.tests) > 1:
        yield "If prices change", value.price_map(lineup, words, value.usual_pair(lineup))
    if lineup.binary:
        drawn = [lineup.names[0], reference, ALWAYS_STOP, ALWAYS_ALL]
        yield "Decision curves", results.decision_curves(lineup, words, drawn)
    yield "Calibration", replace(results.calibration(lineup, reference, words), tables={})
    yield "By risk before any test", results.groups(lineup, reference, words, None)
    for column in bench.cohort.subgroups:
        title = f"By {spec.labels.get(column, column)}"
        yield title, results.groups(lineup, reference, words, column)
    yield "Paths", results.paths(lineup, words)


def _template() -> jinja2.Template:
    numbers = count()

    def plot(drawn: go.Figure) -> Markup:
        drawn.update_layout(font={**_FONT, "color": "#17232E"})
        html = drawn.to_html(
            config={"staticPlot": True, "responsive": True},
            include_plotlyjs=False,
            full_html=False,
            div_id=f"figure-{next(numbers)}",
        )
        return Markup(html)

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters.update(plot=plot, cell=_cell, hold_numbers=_hold_numbers)
    source = files("costq_assets").joinpath("report.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(source)


def _cell(content: object) -> Markup:
    """An interval goes under its estimate, in smaller type."""
    if match := _WITH_INTERVAL.fullmatch(str(content)):
        return Markup("{}<small>{}</small>").format(*match.groups())
    return Markup.escape(content)


def _hold_numbers(rows: pd.DataFrame) -> list[bool]:
    return [all(_STARTS_AS_A_NUMBER.match(str(cell)) for cell in own) for _, own in rows.items()]
