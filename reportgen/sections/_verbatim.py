"""The user's own words, which a report in American spelling must leave as they are."""

from collections.abc import Iterator
from dataclasses import is_dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel

from reportgen._spelling import at_risk
from reportgen.analysis import PlannedTrial
from reportgen.blocks import Block, Verbatim


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, np.ndarray):
        if value.dtype.kind in "UO":
            yield from set(value.tolist())
    elif isinstance(value, BaseModel) or is_dataclass(value):
        yield from _texts([part for name, part in vars(value).items() if name != "family"])
    elif isinstance(value, dict):
        yield from _texts(list(value.items()))
    elif isinstance(value, list | tuple):
        for part in value:
            yield from _texts(part)


def verbatim(trial: PlannedTrial, *sources: object) -> Block | None:
    """Give only what this report may show: these texts are stored in its notebook."""
    if trial.whole.report.spelling != "american":
        return None
    return Verbatim(at_risk(_texts(sources)))
