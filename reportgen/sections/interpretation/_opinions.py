"""How an opinion is drawn, and where its values go in results.json."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from reportgen.analysis.beliefs._community import Beliefs, Opinion, View
from reportgen.blocks._plot import Pen, series


def pen(opinion: Opinion) -> Pen:
    return series(opinion.place)


def by_prior(views: Iterable[View], values: Callable[[View], Mapping[str, Any]]) -> dict[str, Any]:
    """Values for results.json, under each prior's name."""
    return {"interpretation": {"priors": {view.opinion.name: values(view) for view in views}}}


def unknown(beliefs: Beliefs, *keys: str) -> dict[str, Any]:
    """Null under each prior, until a later block gives a value."""
    return {"interpretation": {"priors": {opinion.name: dict.fromkeys(keys) for opinion in beliefs.opinions}}}
