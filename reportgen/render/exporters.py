"""nbconvert exporters: `jupyter nbconvert --to reportgen-html`, `-pdf` or `-docx`."""

from pathlib import Path
from typing import Any

from nbconvert.exporters import Exporter
from nbformat import NotebookNode
from traitlets import Unicode

from reportgen.render.document import Document, read_document
from reportgen.render.docx import render_docx
from reportgen.render.html import render_html
from reportgen.render.pdf import render_pdf
from reportgen.render.settings import load_style
from reportgen.render.style import Style

__all__ = ["DocxExporter", "HtmlExporter", "PdfExporter"]


class _ReportExporter(Exporter):
    style = Unicode("", help="A house style's settings file.").tag(config=True)
    _suffix = ""

    def _render(self, document: Document, style: Style) -> str | bytes:
        raise NotImplementedError

    def from_notebook_node(self, nb: NotebookNode, resources: Any = None, **options: Any) -> tuple[Any, dict[str, Any]]:
        notebook, resources = super().from_notebook_node(nb, resources, **options)
        resources["output_extension"] = self._suffix
        return self._render(read_document(notebook), load_style(Path(self.style) if self.style else None)), resources


class HtmlExporter(_ReportExporter):
    export_from_notebook = "reportgen HTML"
    output_mimetype = "text/html"
    _suffix = ".html"

    def _render(self, document: Document, style: Style) -> str:
        return render_html(document, style).decode()


class PdfExporter(_ReportExporter):
    export_from_notebook = "reportgen PDF"
    output_mimetype = "application/pdf"
    _suffix = ".pdf"

    def _render(self, document: Document, style: Style) -> bytes:
        return render_pdf(document, style)


class DocxExporter(_ReportExporter):
    export_from_notebook = "reportgen Word"
    output_mimetype = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"
    _suffix = ".docx"

    def _render(self, document: Document, style: Style) -> bytes:
        return render_docx(document, style)
