"""The report: one HTML file that opens offline and prints. It holds totals, never a patient."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count

import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from ...comparison.comparison import Comparison
from ...comparison.evidence import ALWAYS_ALL, ALWAYS_STOP, PRACTICE, Evidence
from ...engine.blas import on_one_blas_thread
from ..compare import findings
from ..compare.sections.per_thousand import per_thousand
from ..compare.topic import Context, topics
from ..section import Section
from ..templates import render
from ..tradeoffs import curve, price_map
from . import parts

_FONT = {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12}
_WITH_INTERVAL = re.compile(r"(.*\d.*) \((.*\d.* to .+)\)")
_STARTS_AS_A_NUMBER = re.compile(r"[^\w\s]{0,2}\d|same$|n/a$|$")


def report_html(comparison: Comparison, *, reference: str = PRACTICE) -> str:
    """A comparison as a page for a committee, with differences taken from `reference`."""
    return render_report(Evidence.of(comparison), reference, {})


@on_one_blas_thread
def render_report(everything: Evidence, reference: str, chosen: Mapping[str, object]) -> str:
    """`chosen` has the sections' inputs that the reader has changed."""
    everything.table(["cost"], reference, [reference])  # refuses an unknown name
    if reference == everything.policies[0]:
        reference = PRACTICE  # a policy's difference from itself says nothing
    evidence, words = everything.leading(keep=reference), findings.words_of(everything)
    context, numbers = Context(evidence, reference, words), count()
    first_page = evidence.only([reference, PRACTICE, ALWAYS_STOP, ALWAYS_ALL])
    summary = per_thousand(replace(context, evidence=first_page))
    return render(
        "report.html.jinja",
        spec=words.spec,
        question=parts.question(evidence, words),
        headline=findings.headline(evidence, reference, words),
        findings=findings.findings(everything, words),
        summary=replace(summary, tables={}, footnote=""),
        policies=findings.descriptions(evidence, everything, words),
        records=parts.records(evidence),
        prices=parts.prices(evidence, words),
        policy=parts.policy(evidence),
        results=dict(_results(everything, context, chosen)),
        limits=parts.limits(evidence, words),
        terms=parts.terms(evidence, words),
        provenance=parts.provenance(evidence),
        plotly=Markup(get_plotlyjs()),
        plot=lambda drawn: _plot(drawn, next(numbers)),
        cell=_cell,
        hold_numbers=_hold_numbers,
    )


def _results(
    everything: Evidence, context: Context, chosen: Mapping[str, object]
) -> Iterator[tuple[str, Section]]:
    evidence, words = context.evidence, context.words
    plain = [own.name for own in everything.entries if own.kind not in ("method", "chart")]
    frontier = everything.only(plain).with_frontier()
    bought = curve.tradeoffs(frontier, words, curve.tradeoff_metrics(frontier)[0])
    yield "What spending buys", replace(bought, tables={})
    if len(evidence.tests) > 1:
        pair = price_map.usual_pair(evidence)
        yield "If prices change", price_map.price_map(evidence, words, pair)
    for topic in topics(evidence):
        yield from topic.for_report(context, chosen).items()


def _plot(drawn: go.Figure, number: int) -> Markup:
    drawn.update_layout(font={**_FONT, "color": "#17232E"})
    config, name = {"staticPlot": True, "responsive": True}, f"figure-{number}"
    return Markup(drawn.to_html(config, include_plotlyjs=False, full_html=False, div_id=name))


def _cell(content: object) -> Markup:
    """An interval goes under its estimate, in smaller type."""
    if match := _WITH_INTERVAL.fullmatch(str(content)):
        return Markup("{}<small>{}</small>").format(*match.groups())
    return Markup.escape(content)


def _hold_numbers(rows: pd.DataFrame) -> list[bool]:
    return [all(_STARTS_AS_A_NUMBER.match(str(cell)) for cell in own) for _, own in rows.items()]
