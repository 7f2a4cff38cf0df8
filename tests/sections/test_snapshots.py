"""The text of a few reports. After a change of wording, run `make snapshots` and read the diff."""

import pytest
from support import PARAMS, ROOT, schema_faults, shipped, text_of, undrawn

SNAPSHOTS = ROOT / "tests" / "snapshots"
DRAWN = {
    "cgd-design": ("design", "cgd"),
    "cgd-look-2-closed": ("interim", "cgd"),
    "cgd-look-2-open": ("open", "cgd"),
    "cgd-final": ("final", "cgd"),
    "single-arm-look-4-closed": ("interim", "single-arm"),
}
# These lack the words inside the figures, which cost most of a report's time.
UNDRAWN = {
    "colon-three-arms-final": ("final", PARAMS / "colon-three-arms.yaml"),
    "graph-design": ("design", PARAMS / "graph.yaml"),
    "repeated-visits-final": ("final", PARAMS / "repeated-visits.yaml"),
    "simulated-adam-look-2-closed": ("interim", PARAMS / "simulated-adam.yaml"),
    "simulated-adam-look-2-coded": ("coded", PARAMS / "simulated-adam.yaml"),
    "simulated-adam-look-2-open": ("open", PARAMS / "simulated-adam.yaml"),
    "stroke-scale-look-1-closed": ("interim", PARAMS / "stroke-scale.yaml"),
    "two-doses-design": ("design", SNAPSHOTS / "two-doses.yaml"),
    "two-doses-look-2-closed": ("interim", SNAPSHOTS / "two-doses.yaml"),
    "vaccine-design": ("design", PARAMS / "vaccine.yaml"),
}


@pytest.mark.quick
@pytest.mark.parametrize("name", DRAWN | UNDRAWN)
def test_the_text_is_as_it_was_and_the_numbers_follow_the_schema(name, request, monkeypatch):
    monkeypatch.setenv("REPORTGEN_ARM_A", "control")
    document = shipped(*DRAWN[name]) if name in DRAWN else undrawn(*UNDRAWN[name])
    assert schema_faults(document.values) == []
    path, text = SNAPSHOTS / f"{name}.txt", text_of(document)
    if request.config.getoption("--renew-snapshots"):
        path.write_text(text, "utf-8")
    assert text == path.read_text("utf-8"), "if the change is meant, run make snapshots"
