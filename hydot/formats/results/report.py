"""A study as one HTML page that needs no other file and no network."""

import base64
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import zip_longest
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from PIL import Image

from hydot.formats.files import by_hash
from hydot.formats.results.provenance import provenance
from hydot.formats.results.records import read_table
from hydot.formats.results.tables import text_rows

LONG_TABLE = 25  # rows; a longer table starts folded
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem;
       color: #1c1c1c; background: white }
h2 { margin: 2.4rem 0 .3rem; border-bottom: 1px solid #ddd } p { margin: .6rem 0; max-width: 56rem }
nav a { margin-right: .9rem; color: #0072B2; display: inline-block } img { max-width: 100% }
.scroll { overflow-x: auto; margin: .8rem 0 } table { border-collapse: collapse; font-size: 13px }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #e4e4e4; text-align: left;
         vertical-align: top }
p.lead { font-size: 17px; margin-bottom: 1rem } p.caption { color: #555; font-size: 13px }
pre { background: #f6f6f6; padding: 1rem } summary { cursor: pointer; margin: .2rem 0 }
"""


@dataclass(frozen=True)
class Exhibits:
    """A study's tables and figures by name, with the captions that their files hold."""

    tables: dict[str, pd.DataFrame]
    captions: dict[str, str]  # of the tables
    figures: dict[str, Path]
    finding: list[str]  # the lines of its text files

    @classmethod
    def read(cls, names: Iterable[str]) -> "Exhibits":
        found = cls({}, {}, {}, [])
        for path in map(Path, names):
            if path.suffix == ".png":
                found.figures[path.stem] = path
            elif path.suffix == ".md":
                found.tables[path.stem] = read_table(str(path.with_suffix(".csv")))
                found.captions[path.stem] = path.read_text(encoding="utf-8").partition("\n")[0]
            elif path.suffix == ".txt":
                found.finding.extend(path.read_text(encoding="utf-8").splitlines())
        return found

    def figure(self, name: str) -> str:
        with Image.open(self.figures[name]) as image:
            text = image.info.get("Description", "")
        data = base64.b64encode(self.figures[name].read_bytes()).decode()
        picture = f'<img alt="{escape(text)}" src="data:image/png;base64,{data}">'
        return picture + paragraph(text, "caption")

    def table(self, name: str) -> str:
        return paragraph(self.captions[name], "caption") + html_table(self.tables[name])


def paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{escape(text)}</p>'


def folded(title: str, body: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{body}</details>"


def html_table(table: pd.DataFrame, links: Sequence[str] = ()) -> str:
    """`links` are for the first cell of each row."""
    head, *rows = text_rows(table)
    lines = [f"<tr>{''.join(f'<th>{escape(cell)}</th>' for cell in head)}</tr>"]
    for row, link in zip_longest(rows, links):
        first, *rest = map(escape, row)
        cells = [f'<a href="{escape(link)}">{first}</a>' if link else first, *rest]
        lines.append(f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
    return '<div class="scroll"><table>' + "\n".join(lines) + "</table></div>"


def plain_sections(exhibits: Exhibits) -> dict[str, str]:
    """A section for each name among the tables and figures. A patient's picture comes first."""
    sections: dict[str, str] = {
        name: "" for name in ("slices", "image") if name in exhibits.figures
    }
    for name, table in exhibits.tables.items():
        shown = exhibits.table(name)
        sections[name] = folded(f"{len(table)} rows", shown) if len(table) > LONG_TABLE else shown
    for name in exhibits.figures:
        sections[name] = sections.get(name, "") + exhibits.figure(name)
    return {name.replace("_", " "): body for name, body in sections.items()}


def patients_page(table: pd.DataFrame, caption: str, settings: dict[str, Any]) -> str:
    """A sheet's findings, with each id a link to that patient's page."""
    shown = table.drop(columns="sentence", errors="ignore")
    links = [
        "" if finding == "failed" else f"patients/{quote(name)}/report.html"
        for name, finding in zip(table.id, table.finding, strict=True)
    ]
    body = html_table(shown, links) + paragraph(caption, "caption")
    return report_page([], {"patients": body}, settings)


def report_page(lead: Iterable[str], sections: Mapping[str, str], settings: dict[str, Any]) -> str:
    """`lead` is plain text, a paragraph at a time, and `sections` are HTML under their titles."""
    text = escape(json.dumps(by_hash(settings), indent=2, ensure_ascii=False))
    made = html_table(pd.DataFrame(provenance().items(), columns=["what", "value"]))
    sections = {**sections, "Provenance": made + folded("All settings", f"<pre>{text}</pre>")}
    links = " ".join(f'<a href="#s{k}">{escape(title)}</a>' for k, title in enumerate(sections))
    body = "\n".join(
        f'<h2 id="s{k}">{escape(title)}</h2>\n{html}'
        for k, (title, html) in enumerate(sections.items())
    )
    first = "".join(paragraph(line, "lead") for line in lead)
    title = f"hydot: {escape(settings['name'])}"
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>\n'
        f'<meta name="viewport" content="width=device-width"><style>{STYLE}</style>\n'
        f"<h1>{title}</h1>\n{first}\n<nav>{links}</nav>\n{body}\n</html>\n"
    )
