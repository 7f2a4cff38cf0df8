"""A section that is written for one comparison, given for each primary comparison of a larger trial."""

from collections.abc import Callable, Sequence

from reportgen.analysis._planned import PlannedComparison, PlannedTrial
from reportgen.blocks import Block, Group
from reportgen.blocks._blocks import Custom
from reportgen.sections._comparisons import subheading
from reportgen.sections._graph_figure import alpha_text
from reportgen.sections.design._alike import group_name, primary_groups, standing_for
from reportgen.trial._levels import levels
from reportgen.trial._procedure import under_dunnett


def _lead(group: Sequence[PlannedComparison]) -> str:
    name, (first, most) = group_name(group), levels(group[0].plan)
    if len(group) > 1:
        name += ", for any one treatment"
    if first is None:
        return f"{name}, at the most alpha that it could get ({alpha_text(most.alpha)}; it starts with none)."
    return f"{name}." if first is most else f"{name}, at its first alpha ({alpha_text(first.alpha)})."


def for_each_primary(subject: PlannedTrial, section: Callable[[PlannedTrial], Block]) -> Block:
    """Each caption names the comparison. The section's values are left out."""
    blocks, groups = list[Block](), primary_groups(subject)
    for group in groups:
        items = [dict(item) for item in section(standing_for(group))._items() if item["kind"] != "values"]
        for item in items:
            if item.get("caption"):
                item["caption"] = f"{_lead(group)} {item['caption']}"
            if item.get("key") == "planned-boundaries" and group[0].question in under_dunnett(subject.whole):
                item["notes"] = [*item["notes"], "The error is that of all the arms together."]
            if item.get("key") in ("operating-table", "stopping-figure") and group[0].plan.stops_early:
                item["caption"] += " This comparison is taken alone, as if no other bore on stopping."
        if items and len(groups) > 1:
            blocks.append(subheading(group_name(group)))
        blocks += [Custom(**item) for item in items]
    return Group(*blocks)
