"""nbconvert exporters: `jupyter nbconvert --to reportgen-html` and `--to reportgen-pdf`."""

from typing import Any

from nbconvert.exporters import Exporter
from nbformat import NotebookNode

from reportgen.render._document import Document, read_document
from reportgen.render._html import render_html
from reportgen.render._pdf import render_pdf
from reportgen.render._style import Style

__all__ = ["HtmlExporter", "PdfExporter"]


class _ReportExporter(Exporter):
    _suffix = ""

    def _render(self, document: Document, style: Style) -> str | bytes:
        raise NotImplementedError

    def from_notebook_node(self, nb: NotebookNode, resources: Any = None, **options: Any) -> tuple[Any, dict[str, Any]]:
        notebook, resources = super().from_notebook_node(nb, resources, **options)
        resources["output_extension"] = self._suffix
        return self._render(read_document(notebook), Style()), resources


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
