"""The report: one HTML file that opens offline and prints. It holds totals, never a patient."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count

import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from ...comparison.comparison import Comparison
from ...comparison.evidence import COSTQ, PRACTICE, Evidence, Refitted
from ...engine.blas import on_one_blas_thread
from ...progress import Progress, stretch
from ..advice import advice_html
from ..compare import findings
from ..compare.topic import Context, topics
from ..compare.totals import as_inputs
from ..costs import overview
from ..measure_words import Words
from ..paths.flow_chart import chart_section
from ..paths.path_bars import who_has_what
from ..section import Section
from ..templates import asset, render
from ..tradeoffs import curve, price_map
from . import parts

_FONT = {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12}


@dataclass(frozen=True)
class Request:
    """What a reader has chosen, besides the policies."""

    reference: str = PRACTICE
    inputs: Mapping[str, object] = field(default_factory=dict)  # of the sections, by name
    pins: Mapping[str, Evidence] = field(default_factory=dict)
    illustrative: bool = False  # whether the consequences are an example's own
    refitted: Refitted | None = None


def report_html(
    comparison: Comparison,
    *,
    reference: str = PRACTICE,
    patients: float | None = None,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    firmness: bool = False,
) -> str:
    """A comparison as a page for a committee, with differences taken from `reference`.

    `patients` a year are for the budget impact, 1,000 by default. `ranges` are for the tornado.
    `firmness` adds the refits and the learning curve, which take several times as long as the fit.
    """
    evidence = Evidence.of(comparison)
    inputs = as_inputs(evidence, patients, ranges)
    refitted = evidence.refitted() if firmness else None
    return render_report(evidence, Request(reference, inputs, refitted=refitted))


def with_other_methods(evidence: Evidence, progress: Progress) -> Evidence:
    """A report holds them, whether or not a page shows them."""
    progress(0.0, "Drawing up the flow chart")
    return evidence.with_flow_chart().with_rivals(stretch(progress, 0.15, 1.0))


@on_one_blas_thread
def render_report(
    everything: Evidence, request: Request, progress: Progress = lambda done, text: None
) -> str:
    # A policy's difference from itself says nothing.
    reference = PRACTICE if request.reference == COSTQ else request.reference
    evidence, words = everything.leading(keep=reference), Words.of(everything.policy)
    context = Context(evidence, reference, words, request.refitted)
    results = _results(everything, context, request, progress)
    numbers, pins = count(), {**request.pins, "This report": evidence}
    return render(
        "report.html.jinja",
        spec=words.spec,
        illustrative=request.illustrative and bool(evidence.policy.consequences),
        question=parts.question(evidence),
        advice=advice_html(evidence, rest="The other warnings are under Limits."),
        glance=overview.glance(evidence),
        pins=overview.side_by_side(pins) if request.pins else None,
        policies=findings.descriptions(evidence, everything),
        records=parts.records(evidence),
        prices=parts.prices(evidence, words, illustrative=request.illustrative),
        paths=who_has_what(evidence.path_shares(), evidence.tests),
        chart=chart_section(evidence),
        results=results,
        limits=parts.limits(evidence, words),
        terms=parts.terms(evidence, words),
        provenance=parts.provenance(evidence),
        style=Markup(asset("parts.css")),
        plotly=Markup(get_plotlyjs()),
        plot=lambda drawn: _plot(drawn, next(numbers)),
    )


def _results(
    everything: Evidence, context: Context, request: Request, progress: Progress
) -> dict[str, Section]:
    """By heading, with the trade-offs after the first topic."""
    evidence, others = context.evidence, ("method", "chart")
    progress(0.0, "Writing: What spending buys")
    plain = everything.only(own.name for own in everything.entries if own.kind not in others)
    bought = curve.tradeoffs(plain, curve.tradeoff_metrics(evidence)[0])
    traded = {"What spending buys": replace(bought, tables={}, footnote="")}
    if len(evidence.tests) > 1:
        pair, bar = price_map.usual_pair(evidence), stretch(progress, 0.1, 0.5)
        traded["If prices change"] = price_map.price_map(evidence, pair, bar)
    results: dict[str, Section] = {}
    for done, topic in enumerate(asked := topics(evidence)):
        stretch(progress, 0.5, 0.95)(done / len(asked), f"Writing: {topic.title}")
        results |= {**topic.for_report(context, request.inputs), **traded}
    progress(0.95, "Writing: the records and the policy")
    return results


def _plot(drawn: go.Figure | Markup, number: int) -> Markup:
    if isinstance(drawn, Markup):
        return drawn
    drawn.update_layout(font={**_FONT, "color": "#17232E"})
    config, name = {"staticPlot": True, "responsive": True}, f"figure-{number}"
    return Markup(drawn.to_html(config, include_plotlyjs=False, full_html=False, div_id=name))
