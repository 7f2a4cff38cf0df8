"""The posteriors under a comparison's other analyses."""

from reportgen.analysis._variants import Variant
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.stats.bayes import Normal


def chances_under(variant: Variant, beliefs: Beliefs) -> dict[str, float]:
    """Of benefit, by the prior's name. A prior, a margin and outside evidence hold only on the main scale."""
    if (look := variant.look) is None:
        return {}
    if variant.has_main_scale:
        return {view.opinion.name: view.p_benefit for view in beliefs.after(look)}
    if look.estimate is None or not look.se or variant.lacks_the_margin or beliefs.outside(look):
        return {}
    flat = [opinion.name for opinion in beliefs.opinions if opinion.spec.family == "reference"]
    return dict.fromkeys(flat, Normal(look.estimate, look.se).above(0.0))
