"""Before the trial: is randomising ethical, and how likely is success?"""

import math

import numpy as np

from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.blocks import Block, Finding, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted
from reportgen.sections._views import Reported
from reportgen.sections._words import level_name
from reportgen.sections.interpretation import _one_arm
from reportgen.sections.interpretation._opinions import by_prior, unknown
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats._numerics import Array
from reportgen.stats.bayes import Distribution
from reportgen.stats.sequential import Crossing, Design

_VERDICTS = {
    "A": "Doubtful: already sure that it is inferior",
    "B": "Open to question: sees no prospect of superiority",
    "C": "Yes: uncertain either way",
    "C_star": "Yes: expects the arms to be equivalent",
    "D": "Open to question: sees no risk of inferiority",
    "E": "Doubtful: already sure of the answer",
}


def ethics_sentence(beliefs: Beliefs) -> str:
    settled = [view.opinion.label for view in beliefs.before if view.position in ("A", "E")]
    leaning = [view.opinion.label for view in beliefs.before if view.position in ("B", "D")]
    if not settled and not leaning:
        return "No prior is sure which arm is preferable, so each of them could ethically randomise a patient."
    parts = [
        f"{fmt.listed([f'“{name}”' for name in names])} {words}"
        for names, words in (
            (settled, "the question is already settled, which makes randomising hard to justify"),
            (leaning, "one side of the range of equivalence is already all but ruled out"),
        )
        if names
    ]
    rest = " The other priors leave room to randomise." * (len(settled) + len(leaning) < len(beliefs.before))
    return f"Under {'; under '.join(parts)}.{rest}"


def ethics(subject: Reported, beliefs: Beliefs) -> Block:
    """Whether each prior is uncertain enough to randomise (Spiegelhalter and others, section 4.3)."""
    zones, views = Zones(subject.words, beliefs), beliefs.before
    if not views:
        return omitted("Ethics and assurance", "They need a prior other than the reference prior.")
    thresholds = [f"Better than {subject.words.given(value)}" for value, _ in beliefs.thresholds]
    verdicts = not subject.words.one_arm
    rows = [
        [
            view.opinion.label,
            *zones.cells(view),
            *(fmt.percent(view.belief.above(effect)) for _, effect in beliefs.thresholds),
            *[_VERDICTS[view.position]] * verdicts,
        ]
        for view in views
    ]
    columns = ["Prior", *zones.names.values(), *thresholds, *["Is randomising ethical?"] * verdicts]
    note = f"A prior counts as sure of whatever its {level_name(beliefs.level)} interval implies."
    return Group(
        Finding(ethics_sentence(beliefs)) if verdicts else None,
        Table(
            "The chances that each prior gives before the trial.",
            columns,
            rows,
            [note * verdicts],
            (0, len(columns) - 1) if verdicts else (0,),
        ),
    )


def averaged(design: Design, prior: Distribution, *breaks: float) -> tuple[Array, Array, Crossing]:
    """Effects and weights that integrate over a prior, with what the design does at each effect."""
    # The chances change within a few standard errors of the null, counted at the last look and at the first.
    earliest = math.sqrt(design.boundaries.fractions[0])
    drifts = np.r_[np.arange(-8.0, 11.0), np.arange(-10.0, 11.0, 2) / earliest]
    effects, weights = prior.nodes(np.r_[drifts / math.sqrt(design.information), breaks])
    return effects, weights, design.crossing(effects)


def assurances(subject: Reported, view: View) -> dict[str, float | None] | None:
    if subject.plan.counts:
        return _one_arm.assurances(subject.plan.counts, view)
    design, upper = subject.plan.effect_design, view.beliefs.equivalence.upper
    if design is None:
        return None
    effects, weights, crossing = averaged(design, view.belief, upper)
    superior = weights * (effects > upper)
    return {
        "assurance": float(weights @ crossing.power),
        "assurance_if_superior": float(superior @ crossing.power / superior.sum()) if superior.sum() > 1e-9 else None,
        "p_harm_shown": float(weights @ crossing.harm.sum(axis=1)) if subject.plan.sides == 2 else None,
    }


def assurance_sentence(subject: Reported, beliefs: Beliefs) -> str | None:
    found = sorted(
        (values["assurance"] or 0, view.opinion.label)
        for view in beliefs.before
        if (values := assurances(subject, view))
    )
    if not found:
        return None
    (least, low), (most, high) = found[0], found[-1]
    span = (
        f"is {fmt.percent(least)} under the prior “{low}”"
        if len(found) == 1
        else f"runs from {fmt.percent(least)} under the prior “{low}” to {fmt.percent(most)} under “{high}”"
    )
    return f"Allowing for doubt about the true effect, the chance of showing that {subject.words.success} {span}."


def assurance(subject: Reported, beliefs: Beliefs) -> Block:
    """Power averaged over each prior, also given that the treatment is truly superior (section 6.2)."""
    found = {view.opinion.name: values for view in beliefs.before if (values := assurances(subject, view))}
    blank = Group(values=unknown(beliefs, "assurance", "assurance_if_superior"))
    if not found:
        return blank
    zones = Zones(subject.words, beliefs)
    columns = {
        "assurance": "Assurance",
        "assurance_if_superior": f"Assurance if truly {zones.names['superior'].lower()}",
    }
    if subject.plan.sides == 2 and not subject.words.one_arm:
        columns["p_harm_shown"] = f"Chance of showing {subject.words.boundary('harm')}"
    rows = [
        [view.opinion.label, *(fmt.percent(found[view.opinion.name][key]) for key in columns)]
        for view in beliefs.before
    ]
    skipped = "The reference prior gives no prediction before there are data." * (len(found) < len(beliefs.opinions))
    return Group(
        blank,
        Finding(assurance_sentence(subject, beliefs) or ""),
        Table(
            "Assurance: the trial's power, averaged over each prior.",
            ["Prior", *columns.values()],
            rows,
            [skipped],
            key="assurance-table",
        ),
        Note("Power assumes that the alternative is true. Assurance does not, and so is usually lower."),
        values=by_prior(beliefs.before, lambda view: found[view.opinion.name]),
    )
