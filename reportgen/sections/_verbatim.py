"""The user's own words, which a report in American spelling must leave as they are."""

from collections.abc import Iterator
from dataclasses import is_dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel

from reportgen._spelling import at_risk
from reportgen.analysis import PlannedTrial
from reportgen.blocks import Block, Custom


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, np.ndarray):
        yield from set(value.tolist()) if value.dtype.kind in "UO" else ()
    elif isinstance(value, BaseModel) or is_dataclass(value):
        yield from _texts([part for name, part in vars(value).items() if name != "family"])
    elif isinstance(value, dict | list | tuple):
        for part in value.items() if isinstance(value, dict) else value:
            yield from _texts(part)


def verbatim(subject: PlannedTrial, *sources: object) -> Block | None:
    """Give only what this report may show: these texts are stored in its notebook."""
    if subject.study.report.spelling != "american":
        return None
    return Custom("verbatim", texts=at_risk(_texts(sources)))
