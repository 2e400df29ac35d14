"""`costq check`: the audit of a cohort."""

import shutil
import textwrap
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from ..files import write_atomically
from . import options
from .fitting import load_cohort
from .outputs import check_output
from .terminal import notes_record, printable, show, show_json, show_table

if TYPE_CHECKING:
    import pandas as pd

    from ..audit.audit import Audit

EXAMPLES = ["costq check men.csv --spec men.toml", "costq check men.xlsx --spec men.toml --json"]

_MOST_LINES = 32


def check(
    cohort: options.CohortFile,
    spec: options.SpecFile,
    results: options.ResultsFile = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Also write the table as read: .csv, .tsv, .xlsx or .parquet."
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show how the records were read, and what they can and cannot support.

    Run it before fitting. It exits with 2 if the records cannot be read or are too few to fit.
    """
    if out is not None:
        from ..cohort.files.export import table_writer

        check_output(out, cohort, spec, results)
        write = table_writer(out)
    records = load_cohort(cohort, spec, results)
    from ..audit.audit import audit

    if out is not None:
        write_atomically(out, write(records.to_frame()))
    result = audit(records)
    if as_json:
        parts = {part.name: _plain(getattr(result, part.name)) for part in fields(result)}
        show_json({**notes_record([*result.warnings, *result.notes]), **parts})
    else:
        _show_audit(result)
    if result.shortfall:
        raise InputError(result.shortfall)


def _plain(part: Any) -> Any:
    return part.to_dict("records") if hasattr(part, "to_dict") else part


def _show_audit(audit: "Audit") -> None:
    _paragraph(f"{audit.headline} {'' if audit.shortfall else audit.verdict}")
    _bullets("Warnings", audit.warnings)
    show("\nRows")
    _paragraph(audit.reading, "  ")
    for line in audit.rows.itertuples():
        show(f"  {line.rows:>9,}  {line.step}{f' ({line.where})' if line.where else ''}")
    show("\nColumns")
    for line in audit.columns.itertuples():
        blank = f"{line.blank:,} blank" if line.blank else ""
        facts = "; ".join(filter(None, [line.read_as, line.values, blank]))
        _paragraph(f"{line.column} ({line.role}): {facts}", "  ", "      ")
    _bullets("Notes", audit.notes)
    _show_patterns(audit)
    if not audit.shortfall:
        _show_decisions(audit.decisions)
    show("\nAssumption")
    _paragraph(audit.assumption, "  ")


def _paragraph(text: str, first: str = "", later: str | None = None) -> None:
    width = max(40, min(shutil.get_terminal_size((100, 0)).columns, 100))
    wrapper = textwrap.TextWrapper(width, first, later or first, break_on_hyphens=False)
    show(wrapper.fill(printable(text)))


def _bullets(title: str, sentences: tuple[str, ...]) -> None:
    if sentences:
        show(f"\n{title}")
    for sentence in sentences:
        _paragraph(sentence, "  - ", "    ")


def _show_patterns(audit: "Audit") -> None:
    show("\nTesting patterns")
    _paragraph(audit.order, "  ")
    binary = "events" in audit.patterns
    lines = [["  Path", "Patients", "Share", "Events" if binary else "Mean outcome"]]
    for line in audit.patterns.head(_MOST_LINES).itertuples():
        outcome = f"{line.events:,}" if binary else f"{line.mean_outcome:.4g}"
        lines.append([f"  {line.path}", f"{line.patients:,}", f"{line.share:.1%}", outcome])
    show_table(lines)
    _show_rest(audit.patterns)


def _show_decisions(decisions: "pd.DataFrame") -> None:
    show("\nDecisions")
    _paragraph(
        "Patients: those with the tests involved. Effective: what they count for once weighted to "
        "stand for everyone. Clipped: weights that were capped. Weight: the mean, ideally 1.",
        "  ",
    )
    shown = decisions.head(_MOST_LINES)
    lines = [["  Order", "Verdict", "Patients", "Effective", "Clipped", "Weight"]]
    for line in shown.itertuples():
        counts = (line.patients, int(line.effective_patients + 1e-6), line.clipped)
        figures = [*(f"{number:,}" for number in counts), f"{line.mean_weight:.2f}"]
        lines.append([f"  {line.decision}", line.verdict, *figures])
    show_table(lines, labels=2)
    _show_rest(decisions)
    doubtful = (line for line in shown.itertuples() if line.reason)
    _bullets("Why thin or closed", tuple(f"{line.decision}: {line.reason}." for line in doubtful))


def _show_rest(table: "pd.DataFrame") -> None:
    if len(table) > _MOST_LINES:
        show(f"  ... and {len(table) - _MOST_LINES:,} more; --json lists them all.")
