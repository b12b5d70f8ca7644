"""The study as one HTML page that needs no other file and no network."""

import base64
import json
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

from PIL import Image

from hydot.io.records import read_table
from hydot.io.tables import text_rows
from hydot.provenance import provenance

LONG_TABLE = 25  # rows; a longer table starts folded
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem;
       color: #1c1c1c; background: white }
h2 { margin: 2.4rem 0 .3rem; border-bottom: 1px solid #ddd } p { color: #444; margin: .4rem 0 }
nav a { margin-right: .9rem; white-space: nowrap; color: #0072B2 } img { max-width: 100% }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-size: 13px }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #e4e4e4; text-align: left;
         vertical-align: top }
td.yes { background: #dff3ea } td.no { background: #fbe3d4 }
p.lead { font-size: 18px; font-weight: 600; color: #1c1c1c; margin-bottom: 1rem }
pre { background: #f6f6f6; padding: 1rem }
"""


def report_page(paths: Iterable[str], settings: dict[str, Any]) -> str:
    """A section for each name among the tables and figures, under the captions in their files."""
    sections: dict[str, list[str]] = {}
    lead: list[str] = []  # the finding, if there is one
    for path in sorted(map(Path, paths), key=lambda path: path.stem != "verdict"):
        if path.suffix == ".png":
            with Image.open(path) as image:
                caption = image.info.get("Description", "")
            shown = _figure(path, caption)
        elif path.suffix == ".md":
            caption = path.read_text(encoding="utf-8").partition("\n")[0]
            shown = _table(text_rows(read_table(str(path.with_suffix(".csv")))))
        else:
            lead += path.read_text(encoding="utf-8").splitlines() if path.suffix == ".txt" else []
            continue
        parts, text = sections.setdefault(path.stem, []), f"<p>{escape(caption)}</p>"
        parts += [shown] if text in parts else [text, shown]
    sections["settings"] = [
        f"<pre>{escape(json.dumps(settings, indent=2, ensure_ascii=False))}</pre>"
    ]
    sections["provenance"] = [_table([["what", "value"], *map(list, provenance().items())])]

    titles = [escape(name.replace("_", " ")) for name in sections]
    links = " ".join(f'<a href="#s{k}">{title}</a>' for k, title in enumerate(titles))
    body = "\n".join(
        f'<h2 id="s{k}">{title}</h2>\n' + "\n".join(parts)
        for k, (title, parts) in enumerate(zip(titles, sections.values(), strict=True))
    )
    first = "".join(f"<p class=lead>{escape(line)}</p>" for line in lead)
    title = f"hydot: {escape(settings['name'])}"
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>\n'
        f'<meta name="viewport" content="width=device-width"><style>{STYLE}</style>\n'
        f"<h1>{title}</h1>\n{first}\n<nav>{links}</nav>\n{body}\n</html>\n"
    )


def _figure(path: Path, caption: str) -> str:
    data = base64.b64encode(path.read_bytes()).decode()
    return f'<img alt="{escape(caption)}" src="data:image/png;base64,{data}">'


def _table(rows: list[list[str]]) -> str:
    def cell(text: str) -> str:
        return (
            f'<td class="{text}">{text}</td>'
            if text in ("yes", "no")
            else f"<td>{escape(text)}</td>"
        )

    head = "".join(f"<th>{escape(text)}</th>" for text in rows[0])
    body = "\n".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows[1:])
    table = f'<div class="scroll"><table><tr>{head}</tr>\n{body}</table></div>'
    if len(rows) > LONG_TABLE and "reproduces" not in rows[0]:
        return f"<details><summary>{len(rows) - 1} rows</summary>{table}</details>"
    return table
