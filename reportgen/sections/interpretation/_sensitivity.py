"""How much does the prior matter? The tipping point, and bounds over a contaminated prior."""

from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.analysis.beliefs._robustness import contaminated, tipping_point
from reportgen.blocks import Block, Finding, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._naming import names_its_comparison
from reportgen.sections.interpretation._opinions import as_values
from reportgen.sections.interpretation._zones import Zones


def _tipping_sentence(analysis: TrialAtLook, size: float | None, sd: float | None, for_benefit: bool) -> str:
    words = words_of(analysis)
    claim = words.success if for_benefit else words.failure
    centre = "the standard" if words.one_arm else words.null_name
    if size == 0:
        return f"It takes no scepticism to stay unconvinced that {claim}: this trial's data alone fall short."
    if size is not None and size < 1:
        return (
            f"It takes almost no scepticism to stay unconvinced that {claim}: a prior centred on {centre} "
            f"is enough, even with less weight than {words.size(1)}."
        )
    weight = (
        ", and held firmly enough"
        if size is None
        else f", held as firmly as if they had seen a trial of {words.size(size)} that showed just that"
    )
    spread = ""
    if sd is not None:
        spread = (
            f" That is, they must have been 95% sure that the {words.measure} lay in the range "
            f"{words.interval((-1.96 * sd, 1.96 * sd))}."
        )
    return f"To stay unconvinced that {claim}, a sceptic needs a prior centred on {centre}{weight}.{spread}"


def _between(bounds: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(map(fmt.percent, bounds)))


@names_its_comparison
def sensitivity(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """The tipping point: how sceptical one must be to remain unconvinced."""
    if (tipping := tipping_point(beliefs, analysis.now)) is None:
        return Group()
    lead = "On this trial's data alone." if beliefs.external(analysis.now.number) else ""
    finding = Finding(_tipping_sentence(analysis, *tipping), lead)
    return Group(finding, values=as_values(tipping_point={"size": tipping[0], "sd": tipping[1]}))


@names_its_comparison
def contamination(analysis: TrialAtLook, beliefs: Beliefs) -> Block:
    """Bounds on the posterior probabilities over an epsilon-contaminated class."""
    if (found := contaminated(beliefs, analysis.now)) is None:
        return Group()
    opinion, by_weight = found
    columns = Zones(words_of(analysis), beliefs).names | (
        {"benefit": fmt.capitalised(words_of(analysis).success_noun)} if beliefs.has_range else {}
    )
    table = Table(
        f"The least and the greatest posterior chances, when a share of the prior “{opinion.label}” is "
        "replaced by any opinion at all.",
        ["Share replaced", *columns.values()],
        [[level_name(weight), *(_between(bounds[name]) for name in columns)] for weight, bounds in by_weight],
        key="contamination-table",
    )
    values = [{"weight": weight} | {f"p_{name}": bounds[name] for name in bounds} for weight, bounds in by_weight]
    return Group(table, values=as_values(contamination=values))
