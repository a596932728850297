"""MkDocs hooks: the site's pages that are not files of docs/."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
BORROWED = {
    "index.md": ROOT / "README.md",
    "comparisons.md": ROOT / "comparisons/README.md",
    "licence.md": ROOT / "LICENSE",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, source in BORROWED.items():
        files.append(File.generated(config, name, content=source.read_text()))
    files.append(File.generated(config, "docstrings.md", content=_docstrings_page()))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Links are written for the checkout, so point them at the same pages of the site."""
    folder = BORROWED.get(page.file.src_uri, ROOT / "docs" / page.file.src_uri).parent
    names = {source: name for name, source in BORROWED.items()}

    def moved(link: re.Match[str]) -> str:
        target = (folder / link[0]).resolve()
        return names.get(target) or os.path.relpath(target, ROOT / "docs")

    return re.sub(r"(?<=\]\()[\w./-]+(?=[)#])", moved, markdown)


def _docstrings_page() -> str:
    """An entry for each public module. plugins/ is installed as zxcontract.plugins."""
    plugins = sorted(path.stem for path in (ROOT / "plugins").iterdir() if not path.name.startswith(("_", ".")))
    modules = {name: name for name in ("zxcontract", "zxcontract.stages", "zxcontract.toolkit")}
    modules |= {f"plugins.{name}": f"zxcontract.plugins.{name}" for name in plugins}
    entries = (
        f"::: {found}\n    options: {{heading: {shown}, toc_label: {shown}}}\n" for found, shown in modules.items()
    )
    return "\n".join(["# Docstrings\n", *entries])
