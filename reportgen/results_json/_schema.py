"""The JSON Schema of results.json. It is kept as YAML, which is easier to edit."""

from pathlib import Path
from typing import Any


def results_schema() -> dict[str, Any]:
    """The JSON Schema (draft 2020-12) that every report's results.json follows.

    Example:
        >>> results_schema()["required"]
        ['format', 'trial', 'report', 'look']
    """
    from ruamel.yaml import YAML

    folder, reader = Path(__file__).parent, YAML(typ="safe")
    schema: dict[str, Any] = reader.load(folder / "schema.yaml")
    schema["$defs"] |= reader.load(folder / "interpretation.yaml")["$defs"]
    return schema
