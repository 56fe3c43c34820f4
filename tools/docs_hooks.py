"""Lets the docs site hold files from outside docs/, so that links work there as in the checkout."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
    "results/README.md": "results.md",
}
LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#]+")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = [*DOCS.glob("*.md"), *(ROOT / name for name in PAGES)]
    linked = {
        (page.parent / target).resolve()
        for page in pages
        for target in LINK.findall(page.read_text("utf-8"))
    }
    for path in linked | set(pages):
        if not path.is_relative_to(DOCS):
            files.append(File.generated(config, _address(path), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    folder = Path(page.file.abs_src_path or "").parent
    return LINK.sub(lambda link: _address((folder / link[0]).resolve()), markdown)


def on_page_content(html: str, config: MkDocsConfig, **_: object) -> str:
    """Within a site, the manual lies in the folder `manual`."""
    is_in_a_site = Path(config.site_dir).name == "manual"
    return '<p><a href="../index.html">← The leaderboards</a></p>' * is_in_a_site + html


def _address(path: Path) -> str:
    """A file's place on the site. Code gets the ending .txt, so that a browser shows it."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    name = path.relative_to(ROOT).as_posix()
    if name in PAGES:
        return PAGES[name]
    return f"files/{name}" if path.suffix in (".png", ".ipynb") else f"files/{name}.txt"
