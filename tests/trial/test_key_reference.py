"""docs/trial-file.md explains every key of the schema, under the block that the key belongs to."""

import json
import re

import pytest
from ruamel.yaml import YAML
from support import ROOT, fenced

from reportgen.trial import load_trial, trial_schema

SCHEMA = trial_schema()
INTRODUCTION, *SECTIONS = (ROOT / "docs" / "trial-file.md").read_text("utf-8").split("\n## ")
# A rule or a prior may stand in many places, so each has one table, headed by the key that chooses its kind.
OWN_TABLES = ("rule", "family")
# Subsections whose keys stand under several others.
SHARED = {
    "Any file": ("subjects", "randomisation", "outcome", "adverse_events", "measurements", "deviations"),
    "An arm's summary": ("control", "treatment", "treatments"),
}


def named(text):
    """An example explains nothing, so its keys do not count."""
    return set(re.findall(r"[`{]([\w.]+)[`:]", re.sub(r"```.*?```", "", text, flags=re.S)))


def inside(part):
    """The keys that may stand directly under this part of the schema, each with its own part."""
    models = re.findall(r"#/\$defs/(\w+)", json.dumps(part))
    models = [model for model in models if model != "Condition"]  # a filter's keys are explained once, in data.md
    return {key: inner for model in models for key, inner in SCHEMA["$defs"][model].get("properties", {}).items()}


def section_of(block):
    (section,) = [section for section in SECTIONS if block in named(section.partition("\n")[0])]
    return section


def entries(block):
    """The text for each key of a top-level block: its row or its own subsection, and any subsection that it shares."""
    table, *subsections = section_of(block).split("\n### ")
    found = {}
    for first, rest in re.findall(r"^\|(.*?)\|(.*)", table, re.M):
        if all(key.startswith(f"{block}.") for key in named(first) if "." in key):
            found |= {key.removeprefix(f"{block}."): rest for key in named(first)}
    texts = {subsection.partition("\n")[0]: subsection for subsection in subsections}
    found |= {key.removeprefix(f"{block}."): text for heading, text in texts.items() for key in named(heading)}
    for heading in texts.keys() & SHARED:
        for key in SHARED[heading]:
            found[key] += texts[heading]
    return found


def own_table(key):
    """With the paragraphs that follow it."""
    (table,) = [section[section.index(f"| `{key}` |") :] for section in SECTIONS if f"\n| `{key}` |" in section]
    return table


# These repeat keys that are explained where they first stand.
REPEATS = {
    "endpoints.outcome": "data",
    "analyses.outcome": "data",
    "looks.requests": "analyses",
    "looks.requests.outcome": "data",
    "endpoints.design": "design",
    "amendments.design": "design",
    "looks.endpoints": "looks",
    "looks.subgroups": "looks",
    "interpretation.endpoints": "interpretation",
}


def unexplained(part, text, path, within=()):
    if path in REPEATS:
        text += " ".join(f"`{key}` {words}" for key, words in entries(REPEATS[path]).items())
    keys = inside(part)
    for chooser in keys.keys() & OWN_TABLES:
        if chooser in within:
            return
        text, within = own_table(chooser), (*within, chooser)
    for key, inner in keys.items():
        if key not in named(text):
            yield f"{path}.{key}"
        yield from unexplained(inner, text, f"{path}.{key}", within)


@pytest.mark.parametrize("block", SCHEMA["properties"])
def test_every_key_is_explained_under_its_own_block(block):
    keys = inside(SCHEMA["properties"][block])
    if keys:
        texts = entries(block)
        assert texts.keys() == keys.keys()
        assert [path for key in keys for path in unexplained(keys[key], texts[key], f"{block}.{key}")] == []
    else:
        assert block in named(INTRODUCTION)


@pytest.mark.parametrize("block", [block for block, part in SCHEMA["properties"].items() if inside(part)])
def test_every_block_has_an_example(block):
    assert re.search(rf"^{block}:", section_of(block), re.M)


@pytest.mark.parametrize("example", fenced("trial-file.md", "yaml"), ids=lambda example: example.partition(":")[0])
def test_each_example_can_be_added_to_the_first(example, tmp_path):
    first = fenced("trial-file.md", "yaml")[0]
    (tmp_path / "trial.yaml").write_text(first if example == first else first + example)
    trial = load_trial(tmp_path / "trial.yaml")
    assert YAML(typ="safe").load(example).keys() <= trial.model_fields_set
