"""What a finished report tells the commands of the verdicts that it withholds."""

import json
from collections.abc import Iterable
from pathlib import Path

EXIT_STATUS = 3


def _what(withheld: list[str]) -> str:
    return "safety tables are" if all(name.startswith("tables/") for name in withheld) else "a verdict is"


def doubts_in(results: bytes) -> list[str]:
    """From a results.json, a line for each query that withholds a verdict. No line says which verdict."""
    if b'"withholds"' not in results:  # an unchanged batch asks this of every report
        return []
    return [
        f"{_what(query['withholds'])} withheld until [{query['key']}] is settled. {query['settled_by']}"
        for query in json.loads(results).get("queries", ())
        if "withholds" in query
    ]


def doubts_of(folder: Path) -> list[str]:
    """Empty if the report is not there, is damaged, or is another user's."""
    try:
        return doubts_in((folder / "results.json").read_bytes())
    except (OSError, ValueError):
        return []


def any_withheld(written: Iterable[Path]) -> bool:
    return any(doubts_of(path.parent) for path in written if path.name == "results.json")
