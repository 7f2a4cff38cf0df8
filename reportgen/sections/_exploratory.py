"""The mark on a report that was made with `changes`."""

from reportgen.blocks import Block, Finding, Group
from reportgen.blocks import format as fmt
from reportgen.trial import Study

_MOST_NAMED = 4


def exploratory(study: Study) -> Block | None:
    """For page one. Its key in results.json keeps the report out of the trial's folders."""
    keys = study.source.changed_keys
    if not keys:
        return None
    named = keys if len(keys) <= _MOST_NAMED else [*keys[: _MOST_NAMED - 1], f"{len(keys) - _MOST_NAMED + 1} more"]
    text = f"This is not the trial's own report. It tries changes to the trial file: {fmt.listed(named)}."
    return Group(Finding(text, "Exploratory.", alert=True), values={"changes": keys})
