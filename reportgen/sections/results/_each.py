"""A section that is written for one comparison, given for each that is primary."""

from collections.abc import Callable
from functools import wraps

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Block, Group
from reportgen.blocks._blocks import Custom, Json
from reportgen.sections._comparisons import comparison_name, filed_under, subheading
from reportgen.trial._model import PRIMARY, Question

Section = Callable[[TrialAtLook], Block]


def _named(item: Json, each: Comparison) -> Json:
    """A caption must stand alone."""
    if item.get("caption") and not item["caption"].startswith(each.study.endpoint.name):
        return item | {"caption": f"{comparison_name(each)}. {item['caption']}"}
    return item


def _filed(each: Comparison, block: Block) -> Block:
    is_first = each.question == Question(PRIMARY, next(iter(each.whole._treatments)))
    return block if is_first or each.whole._is_simple else filed_under(each, block)


def for_each_primary(section: Section) -> Section:
    @wraps(section)
    def repeated(analysis: TrialAtLook) -> Block:
        if not analysis.others:
            return _filed(analysis, section(analysis))
        blocks = []
        for each in analysis.comparisons:
            if each.role != "primary":
                continue
            items = section(each)._items()
            if any(item["kind"] not in ("values", "omitted") for item in items):
                blocks.append(subheading(comparison_name(each)))
            blocks.append(_filed(each, Group(*(Custom(**_named(item, each)) for item in items))))
        return Group(*blocks)

    return repeated
