"""One set of tables and sentences serves the terminal, HTML, Markdown and LaTeX."""

import html
import io
import re
import sys

import pytest

from simroute import report
from simroute.report.contents import contents_of
from simroute.report.page import report_html
from simroute.report.printed_results import print_results
from tests.released.runs import STUDIES, study


def printed(results, monkeypatch, columns=None, encoding="utf-8"):
    screen = io.TextIOWrapper(io.BytesIO(), encoding)
    if columns:
        monkeypatch.setenv("COLUMNS", str(columns))
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(screen, "isatty", lambda: True, raising=False)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", screen)
        print_results(results, None)
    screen.seek(0)
    return re.sub(r"\x1b\[[\d;]*m", "", screen.read())


def words(cells):
    return " ".join(cells).replace("−", "-").replace("–", "-").split()


@pytest.mark.parametrize("name", STUDIES)
def test_the_terminal_and_the_page_have_the_same_rows_and_sentences(name, monkeypatch):
    results = study(name)
    text, page = printed(results, monkeypatch), report_html(results, [])
    lines = [line.split() for line in text.splitlines()]
    rows = re.findall(r"(?s)<tr>(.*?)</tr>", page)
    assert len(rows) > 3 * len(results.policies)
    tables = contents_of(results).tables
    only_in_page = [row for own in tables if own.brief is not None for row in own.rows]
    for row in rows:
        cells = words([html.unescape(re.sub("<[^>]*>", " ", row))])
        assert cells in lines or cells in map(words, only_in_page)
    (finding,) = re.findall(r'(?s)<section id="finding".*?</section>', page)
    for sentence in re.findall(r"<p[^>]*>(.*?)</p>", finding):
        assert html.unescape(sentence) in text


@pytest.mark.parametrize("name", ["families", "log"])
def test_markdown_and_latex_have_the_terminals_first_table(name, monkeypatch):
    results = study(name)
    lines = [line.split() for line in printed(results, monkeypatch).splitlines()]
    markdown = report.summary_table(results, "markdown").split("\n\n")[0].splitlines()[2:]
    first = report.summary_table(results, "latex").split(r"\end{table*}")[0]
    latex = re.findall(r"(?m)^  \{(.*)\} & (.*) \\\\$", first)
    assert len(markdown) == len(latex) == len(results.policies)
    for row in markdown:
        assert words(row.split("|")) in lines
    for policy, cells in latex:
        assert words([policy, *cells.replace("$-$", "-").replace("--", "-").split("&")]) in lines


@pytest.mark.parametrize("columns", [60, 80, 120])
@pytest.mark.parametrize("name", ["families", "fleet", "independent"])
def test_a_narrow_terminal_breaks_no_figure(name, columns, monkeypatch):
    text = printed(study(name), monkeypatch, columns)
    assert max(map(len, text.splitlines())) <= columns
    for table in contents_of(study(name)).tables:
        for row in table.rows if table.brief is None else (table.rows[at] for at in table.brief):
            for cell in (cell for at, cell in enumerate(row) if not table.is_text(at)):
                assert " ".join(words([cell])) in text


def test_a_terminal_without_unicode_gets_plain_quotes_and_dashes(monkeypatch):
    text = printed(study("observed"), monkeypatch, encoding="cp437")
    assert '"expected"' in text
    assert "?" not in text
