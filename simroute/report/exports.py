"""The summary as CSV, Markdown and LaTeX. Users' text stays text in each."""

import re
from io import BytesIO
from typing import Literal

from simroute.errors import InputError, printable, unknown
from simroute.report.contents import contents_of
from simroute.report.tables.columns import Table
from simroute.report.wording import caption_of
from simroute.results.base import AnyResults, summary_of
from simroute.results.storage import write_summary_csv

#: Markup of CommonMark and GitHub: also maths, emoji, mentions, and what starts a bare link.
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$#!@^{}]|:(?=\S)|(?<=www)\.", re.IGNORECASE)
_LATEX = str.maketrans(
    {
        **{char: rf"\{char}" for char in "&%$#_{}"},
        # In braces, as after a row's end these would be read as its options.
        **{char: f"{{{char}}}" for char in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
        "−": "$-$",
        "×": r"$\times$",
        "–": "--",
        "“": "``",
        "”": "''",
    }
)


def _markdown_text(words: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(words))


def _markdown_paragraph(bold: str, words: str) -> str:
    return f"**{_markdown_text(bold)}** " * bool(bold) + f"{_markdown_text(words)}\n"


def _markdown(table: Table, caption: str) -> str:
    lines = [list(map(_markdown_text, line)) for line in (table.headers, *table.rows)]
    lines.insert(1, [":--" if table.is_text(at) else "--:" for at in range(len(table.headers))])
    rows = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"{rows}\n{_markdown_text(caption)}\n"


def _latex_text(words: str) -> str:
    return re.sub("-(?=-)", "-\0", printable(words)).translate(_LATEX).replace("\0", "{}")


def _latex_paragraph(bold: str, words: str) -> str:
    return rf"\textbf{{{_latex_text(bold)}}} " * bool(bold) + f"{_latex_text(words)}\n"


def _latex(table: Table, caption: str) -> str:
    text = _latex_text
    sides = (
        r"p{0.5\textwidth}" if header in table.prose else "l" if table.is_text(at) else "r"
        for at, header in enumerate(table.headers)
    )

    def heading(words: str) -> str:
        return (
            r"\shortstack[r]{" + r"\\".join(map(text, re.split(r" (?=\(|interval)", words))) + "}"
        )

    def line(cells: list[str]) -> str:
        return "  " + " & ".join(cells) + r" \\"

    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table*}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{text(caption)}}}",
        rf"\begin{{tabular}}{{{''.join(sides)}}}",
        r"  \toprule",
        line(
            [(text if table.is_text(at) else heading)(own) for at, own in enumerate(table.headers)]
        ),
        r"  \midrule",
        # The braces keep a rule from reading a name's bracket or parenthesis as its option.
        *(line([f"{{{text(name)}}}", *map(text, cells)]) for name, *cells in table.rows),
        r"  \bottomrule",
        r"\end{tabular}",
        r"\end{table*}",
    ]
    return "\n".join(lines) + "\n"


def summary_table(
    results: AnyResults, format: Literal["csv", "markdown", "latex"] = "markdown"
) -> str:
    """The report's first table as Markdown or LaTeX, or every figure in full as CSV.

    A study of what-ifs has its decision and their effects before that table, and fleets of several
    sizes have a table of where their vehicles stand after it.
    """
    if format == "csv":
        write_summary_csv(results, file := BytesIO())
        return file.getvalue().decode()
    setters = {"markdown": (_markdown_paragraph, _markdown), "latex": (_latex_paragraph, _latex)}
    if format not in setters:
        raise InputError(unknown("format", format, ["csv", *setters]))
    (paragraph, tabular), summary = setters[format], summary_of(results)
    contents, parts = contents_of(results), []
    tables = contents.tables
    if decision := contents.decision:
        parts += [paragraph(headline, " ".join(details)) for headline, details in decision.findings]
        parts.append(paragraph("", " ".join(decision.remarks)))
        tables = [*decision.tables, *tables]
    assumed = summary.assumed_spread.statement if summary.assumed_spread else ""
    for table in (own for own in tables if own.exported):
        remarks = f"{table.title}: {caption_of(summary)}.", table.note, assumed
        parts.append(tabular(table, " ".join(filter(None, remarks))))
    return "\n".join(parts)
