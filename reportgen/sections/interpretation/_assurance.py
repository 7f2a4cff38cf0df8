"""Before the trial: who is uncertain, and how likely is success?"""

from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.analysis.beliefs._design import assurances
from reportgen.blocks import Block, Finding, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._naming import alpha_sentence, names_its_comparison
from reportgen.sections.interpretation._opinions import by_prior, unknown
from reportgen.sections.interpretation._standing import Standing, across
from reportgen.sections.interpretation._zones import Zones

_POSITIONS = {
    "A": "Sure that it is inferior",
    "B": "Sure that it is not {top}",
    "C": "Uncertain either way",
    "C_star": "Sure that it is equivalent",
    "D": "Sure that it is not inferior",
    "E": "Sure that it is {top}",
}


@names_its_comparison
def ethics(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Who is still uncertain before the trial (Spiegelhalter and others, section 4.3)."""
    standing = Standing(subject, beliefs)
    if not standing.views:
        return omitted("Who is uncertain, and the chance of success", "A flat prior holds no opinion before the trial.")
    views, words, zones, columns = standing.views, words_of(subject), standing.zones, standing.columns()
    columns.pop("Success", None)
    convinced = columns.pop("Convinced")
    for value, effect in beliefs.thresholds:
        columns[f"Better than {words.given(value)}"] = [zones.percent(view.belief.above(effect)) for view in views]
    columns["Already convinced"] = convinced
    if beliefs.has_range:
        columns["Against the range"] = [_POSITIONS[view.position].format(top=zones.top.lower()) for view in views]
    table = Table(
        f"The chances that each prior gives {words.treatment} before the trial.",
        ["Prior", *columns],
        [[view.opinion.label, *cells] for view, *cells in zip(views, *columns.values(), strict=True)],
        [f"A prior is sure of whatever its {level_name(beliefs.level)} interval implies." * beliefs.has_range],
        (0, len(columns)) if beliefs.has_range else (0,),
    )
    return Group(Finding(standing.verdict), table)


@names_its_comparison
def assurance(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Power averaged over each prior, also given that the treatment is truly superior (section 6.2)."""
    found, blank = assurances(beliefs), unknown(beliefs, "assurance", "assurance_if_superior")
    if not found:
        return blank
    words, zones = words_of(subject), Zones(words_of(subject), beliefs)
    truly = zones.top.lower() if beliefs.has_range else "non-inferior" if words.non_inferiority else "better"
    if words.has_margin and not words.non_inferiority and not beliefs.has_range:
        truly = "beyond the margin"
    columns = {"assurance": "Chance of success", "assurance_if_superior": f"If it is truly {truly}"}
    if subject.plan.sides == 2 and not words.one_arm:
        columns["p_harm_shown"] = f"Chance of showing {words.boundary('harm')}"
    rows = [[view.opinion.label, *(fmt.percent(values[key]) for key in columns)] for view, values in found.items()]
    chances = [(values["assurance"] or 0, view.opinion.label) for view, values in found.items()]
    notes = [
        "Power takes the effect hoped for as true. The chance of success, or assurance, allows for doubt about it.",
        "A flat prior predicts nothing before there are data." * (len(found) < len(beliefs.opinions)),
    ]
    return Group(
        blank,
        Finding(f"The chance of showing that {words.success} {across(chances, beliefs)}.{alpha_sentence(subject)}"),
        Table(
            "Each prior's chance that the trial succeeds.",
            ["Prior", *columns.values()],
            rows,
            notes,
            key="assurance-table",
        ),
        values=by_prior(found),
    )
