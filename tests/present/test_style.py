"""Formats, escapes and colours."""

from itertools import combinations, permutations

import pytest

from costq.present import style, text


@pytest.mark.parametrize(
    ("amount", "currency", "written"),
    [
        (1250.4, "USD", "$1,250"),
        (7.5, "eur", "€7.50"),
        (30, "£", "£30"),
        (-120, "USD", "\u2212$120"),
        (88.3, "CAD", "88.30 CAD"),
        (0.012, "", "0.012"),
        (-0.0, "USD", "$0"),
        (float("nan"), "USD", "n/a"),
    ],
)
def test_money(amount, currency, written):
    assert text.money(amount, currency) == written


@pytest.mark.parametrize(
    ("value", "written"),
    [(123456.7, "123,457"), (100, "100"), (99.96, "100"), (0.00012345, "0.000123"), (0, "0")],
)
def test_number(value, written):
    assert text.number(value) == written


def test_a_chance_is_never_rounded_to_a_certainty():
    shares = (0, 0.004, 0.006, 0.996, 1)
    assert [text.percent(share) for share in shares] == ["0%", "<1%", "1%", ">99%", "100%"]


def test_plotly_gets_no_tag_or_template_from_users():
    assert not set("<>$") & set(text.plotly_text("<a href='x'>$5 or $6</a>"))
    assert "%{" not in text.plotly_text("%{customdata}")
    assert text.plotly_text("A & B and more", width=6) == "A &amp; B<br>and<br>more"


@pytest.mark.parametrize(
    ("raw", "escaped"),
    [
        ("$5 to $6", r"\$5 to \$6"),
        ("![x](y)\n# z", r"!\[x\](y) \# z"),
        ("1. first", r"1\. first"),
        ("- 3", r"\- 3"),
        ("-3.5 (95% interval: 1 to 2)", "-3.5 (95% interval: 1 to 2)"),
    ],
)
def test_markdown(raw, escaped):
    assert text.markdown(raw) == escaped


def paths(tests, longest):
    return [" > ".join(p) for size in range(longest + 1) for p in permutations(tests, size)]


def test_every_path_of_two_tests_has_its_own_colour():
    assert len({style.path_colour(path, "AB") for path in paths("AB", 2)}) == 5


def test_with_six_tests_no_two_short_paths_look_alike():
    looks = [style.path_fill(path, "ABCDEF") for path in paths("ABCDEF", 2)]
    assert all(one != other for one, other in combinations(looks, 2))
