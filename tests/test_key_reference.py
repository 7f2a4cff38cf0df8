"""docs/trial-file.md explains every key of the schema, under the block that the key belongs to."""

import json
import re

import pytest
from support import ROOT

from reportgen.trial import trial_schema

SCHEMA = trial_schema()
INTRODUCTION, *SECTIONS = (ROOT / "docs" / "trial-file.md").read_text("utf-8").split("\n## ")
# A rule or a prior may stand in many places, so each has one table, headed by the key that chooses its kind.
OWN_TABLES = ("rule", "family")


def named(text):
    return set(re.findall(r"[`{]([\w.]+)[`:]", text))


def inside(part):
    """The keys that may stand directly under this part of the schema, each with its own part."""
    models = re.findall(r"#/\$defs/(\w+)", json.dumps(part))
    return {key: inner for model in models for key, inner in SCHEMA["$defs"][model].get("properties", {}).items()}


def entries(block):
    """The text for each key of a top-level block: its row, and the rows below that start with no key."""
    (section,) = [section for section in SECTIONS if block in named(section.partition("\n")[0])]
    section = re.split(rf"\n\| `(?:{'|'.join(OWN_TABLES)})` \|", section)[0]
    found, keys = {}, set()
    for first, rest in re.findall(r"^\|(.*?)\|(.*)", section, re.M):
        keys = named(first) or keys
        if all(key.startswith(f"{block}.") for key in keys if "." in key):
            for key in list(found) if first.strip() == "any file" else keys:
                key = key.removeprefix(f"{block}.")
                found[key] = found.get(key, "") + rest
    return found


def own_table(key):
    """With the paragraphs that follow it."""
    (table,) = [section[section.index(f"| `{key}` |") :] for section in SECTIONS if f"\n| `{key}` |" in section]
    return table


# These repeat keys that are explained where they first stand.
REPEATS = {
    "endpoints.outcome": "data",
    "looks.endpoints": "looks",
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
