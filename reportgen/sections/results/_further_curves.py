"""The pictures of endpoints that have no section of their own."""

from reportgen.blocks import Block, Group
from reportgen.sections._views import Analysis
from reportgen.sections.results._proportionality import hazards_warning


def further_curves(analysis: Analysis) -> Block:
    """Kaplan-Meier curves, with all the arms, for each time to an event that is not primary."""

    def is_new(each: Analysis) -> bool:
        spec = analysis.whole.endpoints.get(each.question.endpoint)
        return spec is not None and spec.role != "primary" and bool(spec.population or not spec.same_as)

    further = [each for each in analysis.comparisons if is_new(each)]
    return Group(*(Group(each.words.patient_figure(each.now), hazards_warning(each)) for each in further))
