"""What the Cohort page calls the keys of a spec."""

import re

from costq.present.text import markdown

LABELS = {
    "outcome": "Outcome",
    "baseline": "Baseline (known before any test)",
    "columns": "Result columns",
    "date": "Date column",
    "requires": "Only after",
    "not_after": "Never after",
    "done_if": "Done according to",
    "order": "Order columns",
    "id": "Patient id",
    "combine": "Value to keep",
    "time": "Time of the row",
    "window": "Keep results from",
    "results": "One result",
    "risk_score": "Risk score",
    "adjust_for": "Adjust for",
    "subgroups": "Subgroups",
    "prevalence": "Real prevalence",
    "weight": "Sampling weight",
    "correct_for_testing": "Correct for testing that follows the outcome",
    "correct_for_verification": "Weight patients with an outcome to stand for those without",
    "categorical": "Read as categories",
    "numeric": "Read as numbers",
    "missing": "Codes that mean blank",
    "values": "Words that stand for numbers",
    "decimal": "Decimal mark",
    "day_first": "Dates",
    "title": "Cohort's name",
    "currency": "Currency",
    "disease": "Disease",
    "procedure": "Procedure",
    "event": "Values that mean disease",
    "missing_by_column": "Codes that mean blank in one column",
}
_OWN_WORDS = {
    'Set `combine = "first"` or `"last"` in the spec': "Choose “A form or a blood draw” in step 1 "
    "and a `combine`",
    "set `correct_for_verification = false`": "untick `correct_for_verification`",
    " (`results=` or `--results`)": "",
    "`day_first = true` or `day_first = false`": "`day_first`",
    "as in `event = [7, 8, 9, 10]`": "under `event`",
}


def message(text: object) -> str:
    """A note or an error as Markdown."""
    return markdown(in_page_terms(text))


def in_page_terms(text: object) -> str:
    """With the page's fields named in place of the spec's keys."""
    said = str(text)
    for toml, plain in _OWN_WORDS.items():
        said = said.replace(toml, plain)

    def field(found: re.Match[str]) -> str:
        return f"“{LABELS[found[1]]}”" if found[1] in LABELS else found[0]

    return re.sub(r"`(\w+)`(?: in the spec)?", field, said)
