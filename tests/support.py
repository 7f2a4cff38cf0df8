"""Helpers shared by the tests. CONTRIBUTING.md says which to use for what."""

import ast
import copy
import hashlib
import html
import io
import json
import os
import re
import signal
import subprocess
import sys
import time
import zipfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import psutil
import pytest
from jsonschema import Draft202012Validator
from pypdf import PdfReader
from ruamel.yaml import YAML

from reportgen._assets import NOTEBOOKS
from reportgen.blocks import plot
from reportgen.cli import main
from reportgen.render._pandoc import plain_text
from reportgen.render.document import read_document
from reportgen.results_json import results_schema

ROOT = Path(__file__).parent.parent
PARAMS = ROOT / "params"

MARKUP = ["<0.001", "[6-7)", "#panic()", "$x$", "@a", "*b*", "{{7*7}}", "<script>", "=1+1", '"\\"', "_u_"]

BASE = {
    "format": 1,
    "trial": {"id": "t", "title": "A trial", "control": "Old", "treatment": "New"},
    "endpoint": {"name": "Death", "measure": "hazard_ratio", "benefit": "lower"},
}


def example(name):
    """An example from params/ as a dictionary, with its data paths made absolute."""
    trial = YAML(typ="safe").load(PARAMS / f"{name}.yaml")
    data = trial.get("data", {})
    for part in (*data.values(), *data.get("measurements", {}).values()):
        if "file" in part:
            part["file"] = str(PARAMS / part["file"])
    return trial


def write_trial(folder, trial=None, name="trial.yaml", **blocks):
    """Write a trial file: `trial` (default: a minimal one) with these top-level blocks replaced."""
    path = Path(folder) / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        json.dumps(copy.deepcopy(trial or BASE) | blocks, indent=1, default=str, ensure_ascii=False), "utf-8"
    )
    return path


def with_open_outcomes(path):
    """A trial file from `write_trial`, changed so that its open report pools the outcomes."""
    trial = json.loads(path.read_text("utf-8"))
    trial.setdefault("report", {}).setdefault("open", {}).setdefault("outcomes", True)
    return write_trial(path.parent, trial, path.name)


def _with_outputs(kind, trial, parameters):
    notebook = json.loads((NOTEBOOKS / f"{kind}.ipynb").read_text("utf-8"))
    names = {}
    for number, cell in enumerate(notebook["cells"], 1):
        if cell["cell_type"] != "code":
            continue
        *statements, last = ast.parse("".join(cell["source"])).body
        if not isinstance(last, ast.Expr):
            statements.append(last)
        exec(compile(ast.Module(statements, []), f"cell {number}", "exec"), names)
        if "parameters" in cell["metadata"].get("tags", ()):
            names.update(trial=str(trial), **parameters)
        cell["execution_count"] = number
        if isinstance(last, ast.Expr):
            block = eval(compile(ast.Expression(last.value), f"cell {number}", "eval"), names)
            data = json.loads(json.dumps(block._repr_mimebundle_(), allow_nan=False))
            cell["outputs"] = [{"output_type": "display_data", "data": data, "metadata": {}}]
    return notebook


def executed(kind, trial, **parameters):
    """The shipped notebook, executed without a kernel."""
    return _with_outputs(kind, trial, parameters)


def report(kind, trial, **parameters):
    """The document of one report; its `values` are results.json."""
    return read_document(executed(kind, trial, **parameters))


@cache
def _executed_once(kind, name, look):
    return executed(kind, PARAMS / f"{name}.yaml", look=look)


def shipped(kind, name, look=None):
    """The report of an example in params/. It is made once; each caller gets a copy, as renderers write on it."""
    return read_document(copy.deepcopy(_executed_once(kind, name, look)))


class _Inert:
    """Stands for a matplotlib figure and all that is in it, with a value for the little that sections read back."""

    width = height = 1.0
    levels = ()

    def get_xlim(self):
        return 0.0, 1.0

    get_ylim = get_xlim

    def __getattr__(self, name):
        return self

    def __call__(self, *arguments, **options):
        return self

    def __getitem__(self, index):
        return self

    def __iter__(self):
        return iter(())


class _BlankCanvas(plot.Canvas):
    def __init__(self, height, width):
        self.height, self.width, self.figure = height, width, _Inert()

    def legend(self, entries):
        pass

    def svg(self):
        return "<svg/>"


def undrawn(kind, trial, **parameters):
    """As `report`, with every figure blank, at a fraction of the cost."""
    with mock.patch.object(plot, "Canvas", _BlankCanvas):
        return read_document(_with_outputs(kind, trial, parameters))


def results_json(kind, trial, **parameters):
    return undrawn(kind, trial, **parameters).values


@cache
def _results_validator():
    return Draft202012Validator(results_schema())


def schema_faults(values):
    """Where these values of results.json depart from its schema."""
    return [f"{error.json_path}: {error.message[:200]}" for error in _results_validator().iter_errors(values)]


def words_of(items):
    """Everything that these items put on the page, figures' text aside."""
    found = []

    def collect(value):
        if isinstance(value, str):
            found.append(value)
        elif isinstance(value, list):
            for part in value:
                collect(part)
        elif isinstance(value, dict):
            for key, part in value.items():
                if key not in (
                    "svg",
                    "kind",
                    "key",
                    "id",
                    "t",
                    "tags",
                    "items",
                    "align",
                    "style",
                    "part",
                    "settings",
                    "colours",
                ):
                    collect(part)

    collect(list(items))
    return " ".join(found)


_FOR_PROGRAMMERS = re.compile(
    r"\b(?:data|design|report|trial|endpoints?|interpretation|looks\[\d+\])\.[a-z_]{2,}"
    r"|\b[a-z]+_[a-z_]+\b|\b(?:size|final): (?:\d|true)|\btrial file\b|\w\.(?:csv|json|yaml|txt)\b|\b[A-Z]{3,}BL\b"
)


def on_the_page(document):
    """All but the provenance, and the source that the author typed."""
    texts, heading = [], ""
    for item in document.items():
        heading = item["text"] if item["kind"] == "heading" else heading
        if item["kind"] == "facts":
            texts += [
                f"{name} {value}" for name, value in item["pairs"] if name != "Source" and heading != "Provenance"
            ]
        elif item["kind"] in ("heading", "finding", "note", "table", "figure"):
            texts.append(words_of([item]))
    return " ".join(texts)


def meant_for_programmers(document):
    """Each key, file name or column code on the page, with the words around it."""
    text = on_the_page(document)
    return [text[max(found.start() - 40, 0) : found.end() + 20] for found in _FOR_PROGRAMMERS.finditer(text)]


def _row(cells):
    return "  " + " | ".join(cells)


def _led(lead, text):
    return " ".join(filter(None, (lead, text)))


def _lines_of(item):
    match item["kind"]:
        case "heading":
            return ["#" * item["level"] + " " + _led(item["number"], item["text"])]
        case "prose":
            return [plain_text(block) for block in item["tree"]]
        case "finding" | "note":
            return [_led(item["lead"], item["text"])]
        case "facts":
            return [f"{name}: {text}" for name, text in item["pairs"] if name not in ("Fingerprint", "Software")]
        case "tiles":
            return [_row(entry) for entry in item["entries"]]
        case "table":
            headings = [[part["label"] for part in item[name]] for name in ("spans", "columns") if item[name]]
            rows = [*headings, *(each["cells"] for each in item["rows"])]
            return [_led(item["label"], item["caption"]), *map(_row, rows), *item["notes"]]
        case "figure":
            # Sorted and without bare numbers, since matplotlib decides the order, and which contours get a label.
            texts = {html.unescape(text) for text in re.findall(r">([^<>]+)</text>", item["svg"])}
            words = sorted(text for text in texts if re.search("[A-Za-z]{2}", text))
            return [_led(item["label"], item["caption"]), f"  Alt: {item['alt']}", _row(words)]
        case "bars":
            return [_row(item["names"])]
        case "panel" | "explorer":
            return [f"[{item['title']}]"]
        case "references":
            return item["entries"]
    raise ValueError(f"say here how a snapshot shows a block of kind {item['kind']!r}")


def text_of(document):
    """The whole report as plain lines, less what changes from one installation to the next."""
    paragraphs = ["\n".join(document.cover[key] for key in ("title", "label", "banner", "running"))]
    paragraphs += ["\n".join(_lines_of(item)) for item in document.items()]
    facts = dict(pair for item in document.items() for pair in item.get("pairs", ()))
    text = "\n\n".join(paragraphs).replace(facts["Software"], "[software]")
    # NumPy does not promise the same random draws in every version.
    text = re.sub(r"\S+% ± [\d.]+", "[simulated]", text)
    return re.sub(r" +$", "", text, flags=re.M) + "\n"


def pdf_text(pdf):
    return "\n".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)


def command(*arguments):
    return [sys.executable, "-m", "reportgen", *map(str, arguments)]


def cli(*arguments, cwd=None, env=None):
    """Run the real command line."""
    return subprocess.run(
        command(*arguments), cwd=cwd, env=os.environ | (env or {}), capture_output=True, text=True, timeout=240
    )


def cli_here(*arguments, cwd="."):
    """As `cli`, in this process. Kernels are real, but share one warm server, and a batch starts no workers."""
    from reportgen.run._workers import rebuild

    def in_turn(tasks, jobs):
        return ((task, rebuild(task)) for task in tasks)

    arguments, out, err = ["reportgen", *map(str, arguments)], io.StringIO(), io.StringIO()
    on_terminate = signal.getsignal(signal.SIGTERM)
    with (
        chdir(cwd),
        redirect_stdout(out),
        redirect_stderr(err),
        mock.patch("sys.argv", arguments),
        mock.patch("reportgen.run.batch.run_here", in_turn),
        pytest.raises(SystemExit) as ended,
    ):
        try:
            main()
        finally:
            signal.signal(signal.SIGTERM, on_terminate)
    return subprocess.CompletedProcess(arguments, ended.value.code, out.getvalue(), err.getvalue())


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edited_notebook(folder, kind, source, at=None):
    """A copy of a shipped notebook with one more code cell; by default, at the end."""
    notebook = json.loads((NOTEBOOKS / f"{kind}.ipynb").read_text("utf-8"))
    cell = {"cell_type": "code", "id": "mine", "metadata": {}, "source": source, "outputs": [], "execution_count": None}
    notebook["cells"].insert(len(notebook["cells"]) if at is None else at, cell)
    (folder / f"{kind}.ipynb").write_text(json.dumps(notebook))
    return folder / f"{kind}.ipynb"


def brief_design_notebook(folder, source):
    """A design notebook of a cover, the size and this cell, for tests of how a report is run."""
    path = edited_notebook(folder, "design", source)
    notebook = json.loads(path.read_text())
    *shipped_cells, own = notebook["cells"]
    wanted = ("trial = ", "load_design(", "front.cover(", "design.assumptions(")
    kept = [cell for cell in shipped_cells if any(part in "".join(cell["source"]) for part in wanted)]
    path.write_text(json.dumps(notebook | {"cells": [*kept, own]}))
    return path


def fenced(page, language):
    """The examples in this language on a page of the docs."""
    examples = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)
    assert examples, f"{page} has no {language} example"
    return examples


def word_text(content):
    """The text of a Word document's body, a paragraph to a line, without its equations."""
    body, w = ElementTree.fromstring(zipfile.ZipFile(io.BytesIO(content)).read("word/document.xml")), "{*}"
    return "\n".join(
        "".join(run.text or "" for run in part.iterfind(f".//{w}t") if "wordprocessingml" in run.tag)
        for part in body.iterfind(f".//{w}p")
    )


def small_trials(folder, *ids, **blocks):
    """Quick trials, each with a design report and whatever `blocks` allow."""
    blocks = {"design": {}} | blocks
    return [write_trial(folder, name=f"{name}.yaml", **blocks, trial=BASE | {"trial": {"id": name}}) for name in ids]


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def marked_processes(mark):
    """Those started with this mark as REPORTGEN_TEST, and all that they started."""
    found = psutil.process_iter(["environ", "status"])
    return [
        process
        for process in found
        if (process.info["environ"] or {}).get("REPORTGEN_TEST") == str(mark) and process.info["status"] != "zombie"
    ]


def is_whole(folder):
    outputs = json.loads((folder / "manifest.json").read_text())["outputs"]
    return bool(outputs) and all(
        hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest for name, digest in outputs.items()
    )
