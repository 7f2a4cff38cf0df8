"""What a page says in place of a verdict that is withheld."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import ParamSpec

from reportgen.analysis import PlannedComparison, PlannedTrial
from reportgen.blocks import Block, Finding, Nothing
from reportgen.sections._comparisons import quoted_names

Given = ParamSpec("Given")

WITHHELD = "Withheld"


def withheld_finding(withheld: Sequence[PlannedComparison], *, named: bool) -> Finding:
    """The queries themselves are at the head of page one."""
    lead = "The verdict is withheld."
    if named:
        lead = f"The verdict is withheld for {quoted_names(withheld)}."
    several = len({query.key for each in withheld for query in each.doubts}) > 1
    doubt = "Open queries" if several else "An open query"
    text = (
        f"{doubt}, at the head of this report, could change it. Only the counts are given, and no decision should "
        f"rest on them until {'those are' if several else 'that is'} settled."
    )
    return Finding(text, lead, alert=True)


def unless_withheld(section: Callable[Given, Block]) -> Callable[Given, Block]:
    """For the Interpretation and the words for a paper, which give nothing while a primary verdict is withheld."""

    @wraps(section)
    def guarded(*given: Given.args, **by_name: Given.kwargs) -> Block:
        trial = next(each for each in (*given, *by_name.values()) if isinstance(each, PlannedTrial))
        if not trial.is_interpreted:
            return Nothing("the verdict is withheld while a query is open")
        return section(*given, **by_name)

    return guarded
