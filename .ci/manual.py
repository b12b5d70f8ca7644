"""MkDocs hooks that build the site from pages which are written to be read in the repository.

Such pages link to files outside docs/, such as README.md, the published results and the source.
So the site is laid out like the repository, and takes in every file that a page links to. A link
to a file that does not exist is left as it is, and MkDocs reports it.
"""

import posixpath
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page
from pygments.formatters import HtmlFormatter
from pymdownx.slugs import slugify

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"(?<=\]\()[^\s()#:]+(?=[\s)#])")  # the path in [text](path#anchor)
ADDRESSES = {"docs/index.md": "index.html", "README.md": "overview.html"}
LISTING = "listing.md"  # the page that stands for a folder


def on_config(config: MkDocsConfig) -> None:
    """Name anchors and show `math` blocks as GitHub does."""
    config.mdx_configs["toc"] = {"slugify": slugify(case="lower")}
    math = {"name": "math", "class": "equation", "format": _equation}
    config.mdx_configs["pymdownx.superfences"] = {"custom_fences": [math]}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The theme's files, all of docs/, and whatever can be reached from there by links."""
    own = [file for file in files if file.src_dir == config.docs_dir]
    site = Files([file for file in files if file.src_dir != config.docs_dir])
    style = (ROOT / ".ci/manual.css").read_text() + HtmlFormatter().get_style_defs(".highlight")
    site.append(File.generated(config, "manual.css", content=style))
    waiting = {"README.md", *(f"docs/{file.src_uri}" for file in own)}
    seen = set()
    while waiting:
        seen.add(path := waiting.pop())
        site.append(file := _file(path, config))
        if file.is_documentation_page():
            linked = {_target(file.src_uri, link) for link in LINK.findall(file.content_string)}
            waiting |= {target for target in linked - seen if _exists(target)}
    return site


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Send each link to a folder to that folder's listing."""

    def mended(link: re.Match[str]) -> str:
        is_folder = (ROOT / _target(page.file.src_uri, link[0])).is_dir()
        return posixpath.join(link[0], LISTING) if is_folder else link[0]

    return LINK.sub(mended, markdown)


def _target(page: str, link: str) -> str:
    """Where a link leads, from the repository's root."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), unquote(link)))


def _exists(path: str) -> bool:
    return not path.startswith(("..", "/")) and (ROOT / path).exists()


def _file(path: str, config: MkDocsConfig) -> File:
    """Only the pages under docs/ must be in the navigation."""
    inclusion = InclusionLevel.NOT_IN_NAV
    if (ROOT / path).is_dir():
        names = sorted(x.name for x in (ROOT / path).iterdir() if not x.name.startswith((".", "_")))
        text = f"# {path}\n\n" + "".join(f"- [`{name}`]({name})\n" for name in names)
        listing = posixpath.normpath(f"{path}/{LISTING}")
        return File.generated(config, listing, content=text, inclusion=inclusion)
    if path.startswith("docs/"):
        inclusion = InclusionLevel.INCLUDED
    address = ADDRESSES.get(path)
    return File(path, str(ROOT), config.site_dir, False, dest_uri=address, inclusion=inclusion)


def _equation(source: str, *_: Any, **__: Any) -> str:
    """As MathML, which a browser draws with no script."""
    return f'<div class="equation">{convert(source, display="block")}</div>'
