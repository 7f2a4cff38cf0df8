"""The text of a few reports. After a change of wording, run `make snapshots` and read the diff."""

import html
import re

import pytest
from support import ROOT, shipped

from reportgen.render._pandoc import plain_text

SNAPSHOTS = ROOT / "tests" / "snapshots"
REPORTS = {
    "cgd-design": ("design", "cgd"),
    "cgd-look-2-closed": ("interim", "cgd"),
    "cgd-look-2-open": ("open", "cgd"),
    "cgd-final": ("final", "cgd"),
    "single-arm-look-4-closed": ("interim", "single-arm"),
}


def row(cells):
    return "  " + " | ".join(cells)


def led(lead, text):
    return " ".join(filter(None, (lead, text)))


def lines_of(item):
    match item["kind"]:
        case "heading":
            return ["#" * item["level"] + " " + led(item["number"], item["text"])]
        case "prose":
            return [plain_text(block) for block in item["tree"]]
        case "finding" | "note":
            return [led(item["lead"], item["text"])]
        case "facts":
            return [f"{name}: {text}" for name, text in item["pairs"] if name not in ("Fingerprint", "Software")]
        case "tiles":
            return [row(entry) for entry in item["entries"]]
        case "table":
            headings = [[part["label"] for part in item[name]] for name in ("spans", "columns") if item[name]]
            rows = [*headings, *(each["cells"] for each in item["rows"])]
            return [led(item["label"], item["caption"]), *map(row, rows), *item["notes"]]
        case "figure":
            # Sorted and without bare numbers, since matplotlib decides the order, and which contours get a label.
            texts = {html.unescape(text) for text in re.findall(r">([^<>]+)</text>", item["svg"])}
            words = sorted(text for text in texts if re.search("[A-Za-z]{2}", text))
            return [led(item["label"], item["caption"]), f"  Alt: {item['alt']}", row(words)]
        case "bars":
            return [row(item["names"])]
        case "panel" | "explorer":
            return [f"[{item['title']}]"]
        case "references":
            return item["entries"]
    raise ValueError(f"say here how a snapshot shows a block of kind {item['kind']!r}")


def text_of(document):
    paragraphs = ["\n".join(document.cover[key] for key in ("title", "label", "banner", "running"))]
    paragraphs += ["\n".join(lines_of(item)) for item in document.items()]
    facts = dict(pair for item in document.items() for pair in item.get("pairs", ()))
    text = "\n\n".join(paragraphs).replace(facts["Software"], "[software]")
    # NumPy does not promise the same random draws in every version.
    text = re.sub(r"\S+% ± [\d.]+", "[simulated]", text)
    return re.sub(r" +$", "", text, flags=re.M) + "\n"


@pytest.mark.quick
@pytest.mark.parametrize("name", REPORTS)
def test_the_text_is_as_it_was(name, request):
    path, text = SNAPSHOTS / f"{name}.txt", text_of(shipped(*REPORTS[name]))
    if request.config.getoption("--renew-snapshots"):
        path.write_text(text, "utf-8")
    assert text == path.read_text("utf-8"), "if the change is meant, run make snapshots"
