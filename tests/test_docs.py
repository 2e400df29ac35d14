"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.mark.parametrize("page", pages_with("python"))
def test_the_python_examples_run_and_print_something(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert capsys.readouterr().out


def test_the_worked_example_runs_and_says_what_it_quotes(tmp_path, monkeypatch, capsys):
    """Figures are masked: their last digits can differ from one machine to the next."""
    from costq.cli import main

    def wording(text):
        return re.sub(r"\d+", "0", " ".join(text.split()))

    page = ROOT / "docs" / "example.md"
    monkeypatch.chdir(tmp_path)
    Path("clinic.toml").write_text(*blocks(page, "toml"), encoding="utf-8")
    for command in "".join(blocks(page, "sh")).splitlines():
        with pytest.raises(SystemExit) as ended:
            main(shlex.split(command)[1:])
        assert ended.value.code == 0, command
    said = wording(capsys.readouterr().out)
    assert [quote for quote in blocks(page, "text") if wording(quote) not in said] == []
    assert Path("lab.csv").read_text().startswith(*blocks(page, "csv"))
    report = Path("report.html").read_text(encoding="utf-8")
    for section in re.findall(r"^\|.*\? \| (.*?) \|", text_of(page), re.MULTILINE):
        assert f"{section}</h" in report


@pytest.mark.parametrize("page", pages_with("toml"))
def test_the_example_specs_load(page, tmp_path):
    from costq import Spec

    for block in blocks(page, "toml"):
        (tmp_path / "spec.toml").write_text(block, encoding="utf-8")
        assert Spec.load(tmp_path / "spec.toml").tests


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = text_of(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
