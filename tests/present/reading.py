"""What a reader would take from our HTML."""

import html
import re

import pandas as pd


def prose(markup):
    bare = re.sub(r"(?s)<(script|style)\b.*?</\1>|</?b>", "", str(markup))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", bare)).split())


def tables(markup):
    """Each as text, indexed by its first column. An interval follows its estimate."""
    found = []
    for table in re.findall(r"(?s)<table.*?</table>", str(markup)):
        head, *rows = (
            [prose(cell) for cell in re.findall(r"(?s)<t[hd]\b.*?</t[hd]>", row)]
            for row in re.findall(r"(?s)<tr.*?</tr>", table)
        )
        found.append(pd.DataFrame(rows, columns=head).set_index(head[0]))
    return found


def cards(markup):
    pairs = re.findall(r'(?s)cq-card-label">(.*?)<.*?cq-big">(.*?)<', str(markup))
    return {html.unescape(label): html.unescape(figure) for label, figure in pairs}


def labels(markup):
    """What a screen reader says of each mark and each segment of a bar."""
    return list(map(html.unescape, re.findall(r'role="img" aria-label="(.*?)"', str(markup))))
