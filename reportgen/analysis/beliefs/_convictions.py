"""Who is convinced, and of what: before the trial, at a look, and by a result just on the boundary.

The standard is always `View.convinced_of`. Every sentence and cell on the subject is worded from here.
"""

from dataclasses import dataclass

from scipy.special import ndtri

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._look import Look
from reportgen.analysis._planned import PlannedComparison
from reportgen.analysis.beliefs._community import Beliefs, Conviction, Opinion, Side, View, for_normal_likelihood
from reportgen.analysis.beliefs._design import assurances, at_z_boundaries, edges_of
from reportgen.analysis.beliefs._once import once
from reportgen.analysis.beliefs._predictions import successes

_BAD_NEWS_FIRST: tuple[Conviction | None, ...] = ("harm", "failure", "success", None)
# In standard errors. A result on the boundary crosses it, so a tie with the standard must not be left to rounding.
_A_HAIR = 2e-5


@dataclass(frozen=True, repr=False)
class Convictions:
    """One comparison's priors: before the trial in a design report, and otherwise at its latest look."""

    is_before: bool
    views: list[View]
    lacking: list[Opinion]  # they give no probabilities
    successes: dict[View, float]  # each one's chance of passing the final test, where there is one
    trend: Side  # where the data lean; before there are any, what is hoped for
    outside_evidence: list[str]  # the studies that enter these views

    @property
    def by_conviction(self) -> dict[Conviction | None, list[View]]:
        """Bad news first, and the unconvinced last."""
        groups = {held: [view for view in self.views if view.convinced_of == held] for held in _BAD_NEWS_FIRST}
        return {held: views for held, views in groups.items() if views}

    @property
    def leanings(self) -> list[Side]:
        """The trend, and any other side of which somebody is convinced."""
        return list(dict.fromkeys([self.trend, *(view.leaning for view in self.views if view.convinced_of)]))


@once
def convictions(beliefs: Beliefs, comparison: PlannedComparison) -> Convictions:
    trend: Side = "success"
    chances: dict[View, float | None] = {}
    if isinstance(comparison, Comparison):
        views = beliefs.after(comparison.now)
        outside = list(beliefs.external(comparison.now.number))
        trend = _trend(comparison.now, views)
        if comparison.kind.holds_predictions:
            chances = {view: found.full for view, found in successes(beliefs, comparison).items()}
    else:
        views, outside = beliefs.before, []
        chances = {view: found["assurance"] for view, found in assurances(beliefs).items()}
    held = [view.opinion for view in views]
    return Convictions(
        is_before=not isinstance(comparison, Comparison),
        views=views,
        lacking=[opinion for opinion in beliefs.opinions if opinion not in held],
        successes={view: chance for view, chance in chances.items() if chance is not None},
        trend=trend,
        outside_evidence=outside if views else [],
    )


def _trend(look: Look, views: list[View]) -> Side:
    lean = look.z
    if lean is None:
        lean = sum(view.chance_of("success") - view.chance_of("failure") for view in views)
    return "success" if lean > 0 else "failure"


@dataclass(frozen=True, repr=False)
class Opposition:
    """The opinion with most to unlearn (Spiegelhalter, Freedman and Parmar, section 5.2).

    Where the data show little effect there is no `trend`, and to be convinced is to give up the effect `hope`.
    `chance` is what it now gives to the trend, or to that hope.
    """

    view: View
    trend: Side | None
    is_convinced: bool
    chance: float
    hope: float = 0.0


@once
def opposition(beliefs: Beliefs, look: Look) -> Opposition | None:
    if (z := _z_of_all_evidence(beliefs, look)) is None:
        return None
    trend: Side | None = None
    if abs(z) >= 1:
        trend = "success" if z > 0 else "failure"
    if (view := _opponent(beliefs.after(look), trend)) is None:
        return None
    if trend:
        return Opposition(view, trend, view.convinced_of is not None and view.leaning == trend, view.chance_of(trend))
    hope = _hope(beliefs)
    return Opposition(view, None, view.rules_out(hope), view.belief.above(hope), hope)


def _z_of_all_evidence(beliefs: Beliefs, look: Look) -> float | None:
    """The trial's own z, unless there is none or outside evidence has a say."""
    if (look.z is None or beliefs.external(look.number)) and (combined := beliefs.evidence(look)):
        return float(ndtri(combined.above(0.0)))
    return look.z


def _opponent(views: list[View], trend: Side | None) -> View | None:
    opinionated = [view for view in views if _takes_a_side(view.opinion)]
    for view in opinionated:
        if view.opinion.is_kind("sceptical" if trend else "enthusiastic"):
            return view

    def agreement(view: View) -> float:
        lean = view.opinion.prior.above(0.0) - 0.5
        return lean if trend == "success" else -lean

    # A prior that already agreed with the trend opposes nothing.
    return min((view for view in opinionated if agreement(view) <= 0.01), key=agreement, default=None)


def _takes_a_side(opinion: Opinion) -> bool:
    is_uniform = (opinion.spec.a, opinion.spec.b) == (1, 1)
    return opinion.prior.proper and opinion.spec.family != "reference" and not is_uniform


def _hope(beliefs: Beliefs) -> float:
    is_non_inferiority = beliefs.plan.scale.no_effect > 0
    if is_non_inferiority:
        return 0.0
    if beliefs.equivalence.upper > 0:
        return beliefs.equivalence.upper
    return beliefs.plan.alternative or 0.0


@dataclass(frozen=True, repr=False)
class BoundaryDoubts:
    """After a result just on the efficacy boundary, at whichever of its `looks` persuades each opinion least."""

    least: dict[Opinion, float]  # the chance of an effect beyond the null value
    doubters: list[Opinion]
    looks: int


@once
def doubts_at_boundary(beliefs: Beliefs) -> BoundaryDoubts | None:
    design = beliefs.plan.effect_design
    if beliefs.plan.counts or design is None or not (edges := edges_of(design, "efficacy")):
        return None
    least, doubters = {}, []
    for opinion, found in at_z_boundaries(beliefs).items():
        chances = {edge: found[edge].right for edge in edges}
        weakest = min(chances, key=chances.__getitem__)
        least[opinion] = chances[weakest]
        posterior = for_normal_likelihood(opinion.prior).update(weakest.estimate + _A_HAIR * weakest.se, weakest.se)
        if View(opinion, posterior, beliefs).convinced_of != "success":
            doubters.append(opinion)
    return BoundaryDoubts(least, doubters, len(edges))
