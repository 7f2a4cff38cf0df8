"""nbconvert exporters, for the commands, for `jupyter nbconvert --to reportgen_pdf` and for JupyterLab's menu."""

import json
import sys
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from nbconvert.exporters import Exporter
from traitlets import Unicode, default

from reportgen.blocks import STAMP, Json
from reportgen.errors import InputError, Problem, RunError, raise_any
from reportgen.render.document import Document, read_document
from reportgen.render.docx import render_docx
from reportgen.render.html import render_html
from reportgen.render.pdf import render_pdf
from reportgen.render.settings import load_style
from reportgen.render.style import Style
from reportgen.render.templates import template_problems

__all__ = ["DocxExporter", "HtmlExporter", "PdfExporter"]


def _stamps(notebook: Mapping[str, Any]) -> Iterator[tuple[int, Json]]:
    for number, cell in enumerate(notebook["cells"], 1):
        if "hide" not in cell.get("metadata", {}).get("tags", ()):
            for output in cell.get("outputs", ()):
                if stamp := output.get("metadata", {}).get(STAMP):
                    yield number, stamp


def _refuse_mixed_inputs(notebook: Mapping[str, Any]) -> None:
    cells: dict[str, dict[str, set[int]]] = {}
    for number, stamp in _stamps(notebook):
        for name, fingerprint in stamp["inputs"].items():
            cells.setdefault(name, {}).setdefault(fingerprint, set()).add(number)
    for name, groups in cells.items():
        if len(groups) > 1:
            listed = [f"cell{'s' * (len(each) > 1)} {', '.join(map(str, sorted(each)))}" for each in groups.values()]
            raise RunError(
                f"the cells were made from different inputs: `{name}` was one thing in "
                f"{', and another in '.join(listed)}; load it once, run all the cells, and save the notebook"
            )


def _style_of(notebook: Mapping[str, Any], folder: Path) -> Path | None:
    """The one that the trial file named when the cells were run or, for a stored report, the one it was made in."""
    named = [stamp["style"] for _, stamp in _stamps(notebook) if stamp.get("style")]
    if not named and (manifest := folder / "manifest.json").is_file():
        files = json.loads(manifest.read_bytes()).get("rendering", {}).get("style", ())
        named = [folder / entry["path"] for entry in files]
    return Path(named[0]) if named else None


class ReportExporter(Exporter):
    style = Unicode("", help="A house style's settings file. Default: the trial file's.").tag(config=True)
    _suffix = ""
    _template = ""

    def _render(self, document: Document, style: Style) -> str | bytes:
        raise NotImplementedError

    def _house_style(self, notebook: Mapping[str, Any], folder: Path) -> Style:
        style = load_style(Path(self.style) if self.style else _style_of(notebook, folder))
        asked = self.config.get("TemplateExporter", {})
        if "template_name" in asked:
            self.log.warning("--template is not used; give --template-file, or a house style")
        if "template_file" not in asked:
            return style
        file = Path(asked["template_file"])
        if file.name != self._template or not file.is_file():
            raise InputError(Problem("--template-file", f"expected a file called {self._template}; found {file}"))
        raise_any(template_problems(file.parent, Problem("--template-file", "")))
        return replace(style, templates=file.parent)

    def from_notebook_node(self, nb: Any, resources: Any = None, **options: Any) -> tuple[Any, dict[str, Any]]:
        """A caller that has read the notebook and the style, for several formats, gives them as `read`."""
        if "read" in options:
            document, style = options["read"]
        else:
            nb, resources = super().from_notebook_node(nb, resources, **options)
            document, style = read_document(nb), self._house_style(nb, Path(resources["metadata"]["path"]))
        _refuse_mixed_inputs(nb)
        resources = resources or {}
        resources["output_extension"] = self._suffix
        return self._render(document, style), resources


class HtmlExporter(ReportExporter):
    export_from_notebook = "reportgen HTML"
    output_mimetype = "text/html"
    _suffix = ".html"
    _template = "report.html.j2"

    def _render(self, document: Document, style: Style) -> str:
        return render_html(document, style).decode()


class PdfExporter(ReportExporter):
    export_from_notebook = "reportgen PDF"
    output_mimetype = "application/pdf"
    _suffix = ".pdf"
    _template = "report.typ.j2"

    def _render(self, document: Document, style: Style) -> bytes:
        return render_pdf(document, style)


class DocxExporter(ReportExporter):
    export_from_notebook = "reportgen Word"
    output_mimetype = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"
    _suffix = ".docx"
    _template = "report.docx.j2"

    def _render(self, document: Document, style: Style) -> bytes:
        return render_docx(document, style)


EXPORTERS: dict[str, type[ReportExporter]] = {"html": HtmlExporter, "pdf": PdfExporter, "docx": DocxExporter}


class _Hyphenated(Exporter):
    """Jupyter's server would list a name with a hyphen in the menu, and then answer it with 404."""

    @default("enabled")
    def _outside_a_server(self) -> bool:
        server = sys.modules.get("jupyter_server.serverapp")
        return not (server and server.ServerApp.initialized())


class HyphenatedHtml(_Hyphenated, HtmlExporter):
    pass


class HyphenatedPdf(_Hyphenated, PdfExporter):
    pass


class HyphenatedDocx(_Hyphenated, DocxExporter):
    pass
