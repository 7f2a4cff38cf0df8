"""How an opinion is drawn, and where its values go in results.json."""

from collections.abc import Mapping
from typing import Any

from reportgen.analysis.beliefs._community import Beliefs, Opinion, View
from reportgen.blocks import Block, Group
from reportgen.blocks._blocks import Custom
from reportgen.blocks._plot import Pen, series


def pen(opinion: Opinion) -> Pen:
    return series(opinion.place)


def as_values(**values: Any) -> dict[str, Any]:
    return {"interpretation": values}


def by_prior(values: Mapping[View, Mapping[str, Any]]) -> dict[str, Any]:
    return as_values(priors={view.opinion.name: found for view, found in values.items()})


def only_values(*blocks: Block) -> Block:
    """What these blocks give to results.json, with nothing for the page."""
    return Group(*(Custom(**item) for item in Group(*blocks)._items() if item["kind"] in ("values", "verbatim")))


def unknown(beliefs: Beliefs, *keys: str) -> Group:
    """Null under each prior, until a later block gives a value."""
    return Group(values=as_values(priors={opinion.name: dict.fromkeys(keys) for opinion in beliefs.opinions}))
