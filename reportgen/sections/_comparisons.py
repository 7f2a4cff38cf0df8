"""What the sections share when a trial has several comparisons."""

from reportgen.analysis._planned import PlannedTrial
from reportgen.blocks import Block, Group
from reportgen.blocks._blocks import Custom, Json
from reportgen.sections._views import words_of


def comparison_name(subject: PlannedTrial) -> str:
    """The endpoint, with the arm if there are several."""
    name = subject.study.endpoint.name
    return f"{name}: {words_of(subject).treatment}" if len(subject.whole._treatments) > 1 else name


def subheading(text: str) -> Block:
    """Below the notebook's own headings. It may hold a user's words, so it is not Markdown."""
    return Custom("heading", level=3, text=text, tags=())


def values_only(block: Block) -> Block:
    return Group(*(Custom(**item) for item in block._items() if item["kind"] == "values"))


def filed_under(subject: PlannedTrial, *blocks: Block | None) -> Block:
    """These blocks with their values at `comparisons.<endpoint>.<arm>`, and not over the first comparison's."""
    endpoint, arm = subject.question

    def moved(item: Json) -> Json:
        if item["kind"] == "values":
            parts = {part: {"comparisons": {endpoint: {arm: values}}} for part, values in item["values"].items()}
            return item | {"values": parts}
        return item | {"blocks": list(map(moved, item["blocks"]))} if "blocks" in item else item

    return Group(*(Custom(**moved(item)) for item in Group(*blocks)._items()))
