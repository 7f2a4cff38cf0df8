"""The pictures of endpoints that have no section of their own."""

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._trial import TrialAtLook
from reportgen.blocks import Block, Group
from reportgen.sections._comparisons import filed_under
from reportgen.sections._views import words_of
from reportgen.sections.results._proportionality import hazards_warning


def further_curves(analysis: TrialAtLook) -> Block:
    """Each outcome's own figure, with all the arms, and the check of its assumption."""

    def is_new(each: Comparison) -> bool:
        spec = analysis.whole.endpoints.get(each.question.endpoint)
        return spec is not None and spec.role != "primary" and bool(spec.population or not spec.same_as)

    blocks: list[Block | None] = []
    for each in filter(is_new, analysis.comparisons):
        check = words_of(each).assumption(each.now)
        blocks += [words_of(each).patient_figure(each.now), check and filed_under(each, check), hazards_warning(each)]
    return Group(*blocks)
