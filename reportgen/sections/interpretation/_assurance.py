"""Before the trial: is randomising ethical, and how likely is success?"""

from reportgen.analysis.beliefs._community import Beliefs
from reportgen.analysis.beliefs._design import assurances
from reportgen.blocks import Block, Finding, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted
from reportgen.sections._views import Reported
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._naming import alpha_sentence, names_its_comparison
from reportgen.sections.interpretation._opinions import by_prior, unknown
from reportgen.sections.interpretation._zones import Zones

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
    rest = " The other priors leave room to randomise." if len(settled) + len(leaning) < len(beliefs.before) else ""
    return f"Under {'; under '.join(parts)}.{rest}"


@names_its_comparison
def ethics(subject: Reported, beliefs: Beliefs) -> Block:
    """Whether each prior is uncertain enough to randomise (Spiegelhalter and others, section 4.3)."""
    zones, views = Zones(subject.words, beliefs), beliefs.before
    if not views:
        return omitted("Ethics and assurance", "They need a prior other than the reference prior.")
    caption = "The chances that each prior gives before the trial."
    columns = [
        "Prior",
        *zones.names.values(),
        *(f"Better than {subject.words.given(value)}" for value, _ in beliefs.thresholds),
    ]
    effects = [effect for _, effect in beliefs.thresholds]
    rows = [[view.opinion.label, *zones.cells(view, *effects)] for view in views]
    if subject.words.one_arm:
        return Group(Table(caption, columns, rows))
    rows = [[*row, _VERDICTS[view.position]] for row, view in zip(rows, views, strict=True)]
    note = f"A prior counts as sure of whatever its {level_name(beliefs.level)} interval implies."
    table = Table(caption, [*columns, "Is randomising ethical?"], rows, [note], (0, len(columns)))
    return Group(Finding(ethics_sentence(beliefs)), table)


def assurance_sentence(subject: Reported, beliefs: Beliefs) -> str | None:
    found = sorted((values["assurance"] or 0, view.opinion.label) for view, values in assurances(beliefs).items())
    if not found:
        return None
    (least, low), (most, high) = found[0], found[-1]
    span = (
        f"is {fmt.percent(least)} under the prior “{low}”"
        if len(found) == 1
        else f"runs from {fmt.percent(least)} under the prior “{low}” to {fmt.percent(most)} under “{high}”"
    )
    text = f"Allowing for doubt about the true effect, the chance of showing that {subject.words.success} {span}."
    return text + alpha_sentence(subject)


@names_its_comparison
def assurance(subject: Reported, beliefs: Beliefs) -> Block:
    """Power averaged over each prior, also given that the treatment is truly superior (section 6.2)."""
    found, blank = assurances(beliefs), unknown(beliefs, "assurance", "assurance_if_superior")
    if not found:
        return blank
    superior = Zones(subject.words, beliefs).names["superior"].lower()
    columns = {"assurance": "Assurance", "assurance_if_superior": f"Assurance if truly {superior}"}
    if subject.plan.sides == 2 and not subject.words.one_arm:
        columns["p_harm_shown"] = f"Chance of showing {subject.words.boundary('harm')}"
    rows = [[view.opinion.label, *(fmt.percent(values[key]) for key in columns)] for view, values in found.items()]
    skipped = "The reference prior gives no prediction before there are data."
    return Group(
        blank,
        Finding(assurance_sentence(subject, beliefs) or ""),
        Table(
            "Assurance: the trial's power, averaged over each prior.",
            ["Prior", *columns.values()],
            rows,
            [skipped] if len(found) < len(beliefs.opinions) else [],
            key="assurance-table",
        ),
        Note("Power assumes that the alternative is true. Assurance does not, and so is usually lower."),
        values=by_prior(found),
    )
