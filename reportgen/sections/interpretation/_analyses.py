"""What each prior makes of each other analysis."""

from reportgen.analysis import Analysis, Comparison, Variant
from reportgen.analysis.beliefs import Beliefs, chances_under
from reportgen.blocks import Block, Group, Row, Table, needs
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import comparison_name, is_several
from reportgen.sections._views import words_of
from reportgen.sections._withheld import unless_withheld


@needs("analyses, and a result with which to update the priors")
@unless_withheld
def under_other_analyses(analysis: Analysis, beliefs: Beliefs) -> Block:
    """Each prior's chance of benefit under each entry of `analyses`."""
    tables = []
    for each in analysis.comparisons:
        own, variants = beliefs.of(each.question), analysis.variants_for(each)
        if variants and not each.is_withheld and own.after(each.now):
            table = _table(each, variants, own)
            tables.append(table.with_caption_prefix(f"{comparison_name(each)}.") if is_several(analysis) else table)
    return Group(*tables)


def _table(main: Comparison, variants: list[Variant], beliefs: Beliefs) -> Table:
    views = beliefs.after(main.now)
    rows = [Row(["Main analysis", *(fmt.percent(view.p_benefit) for view in views)], "strong")]
    for variant in variants:
        chances = chances_under(variant, beliefs)
        rows.append(Row([variant.name, *(fmt.percent(chances.get(view.opinion.name)) for view in views)]))
    notes = ["Each row starts from the same priors. The rows share their patients, so they are not separate evidence."]
    if not all(variant.has_main_scale for variant in variants):
        notes.append("The priors are stated on the main analysis's scale; on another, only a flat one can be used.")
    caption = f"The chance that {words_of(main).success}, for each prior under each analysis."
    return Table(caption, ["Analysis", *(view.opinion.label for view in views)], rows, notes, key="analyses-priors")
