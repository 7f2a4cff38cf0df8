"""Before the trial: how likely is a result that many priors could accept (Sargent and Carlin, section 4)?"""

import numpy as np

from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.analysis.beliefs._robustness import prospects
from reportgen.blocks import Block, Figure, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import omitted
from reportgen.blocks._plot import FAINT, INK, canvas
from reportgen.sections._views import words_of
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._naming import names_its_comparison
from reportgen.sections.interpretation._opinions import as_values
from reportgen.sections.interpretation._partition import null_name
from reportgen.stats.bayes import Likelihood, Normal, Partition

_QUANTILES = np.array([Normal(0, 1).quantile(step / 40) for step in range(1, 40, 2)])


def _figure(subject: PlannedTrial, start: Partition, effects: list[float], ses: dict[int, float]) -> str:
    """Figure 2, with evenly spread results in place of random ones."""
    with canvas(0.75 + 1.2 * len(ses)) as page:
        for row, (size, se) in enumerate(ses.items()):
            page.text(
                6.5, 0.8 + 1.2 * row, words_of(subject).size(size), rotation=270, ha="center", size=8, weight="bold"
            )
            for column, effect in enumerate(effects):
                axes, lines = page.axes(0.62 + 1.46 * column, 0.28 + 1.2 * row, 1.3, 1.05), []
                for estimate in effect + se * _QUANTILES:
                    found = Partition(Likelihood(estimate, se), start.null, start.null_probability, start.reject_below)
                    first, last = found.greatest_null_probability(np.array([0.0, 1.0]))
                    lines += [(first, 0), (last, 1 - last), (np.nan, np.nan)]
                axes.plot([0, 1], [1, 0], color=FAINT, linewidth=0.8)
                axes.plot(*np.array(lines).T, color=INK, linewidth=0.5, clip_on=False)
                axes.set_xticks(*(([0, 0.5, 1], ["0", "50%", "100%"]) if row == len(ses) - 1 else ([],)))
                axes.set_yticks(*(([0, 0.5, 1], ["0", "50%", "100%"]) if not column else ([],)))
                axes.set(xlim=(0, 1), ylim=(0, 1), title="" if row else f"True {words_of(subject).effect(effect)}")
        page.text(3.4, page.height - 0.12, "Prior chance of equivalence", ha="center")
        page.text(0.1, page.height / 2 - 0.1, "Prior chance of inferiority", rotation=90, ha="center")
        return page.svg()


@names_its_comparison
def partition_at_design(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """The analogue of a sample-size table, and the regions that results of each size would give."""
    spec, plan, words, limits = beliefs.spec.partition, subject.plan, words_of(subject), beliefs.equivalence
    if spec is None:
        return Group()
    if (planned := prospects(beliefs)) is None:
        return omitted(
            "Prior partitioning",
            "The planned size or precision was not supplied.",
            "a planning variance, and design.size or its own sizes",
        )
    ses, found = planned
    null = null_name(subject, beliefs)
    caption = (
        f"The boundary of the priors that could reject {null}, for 20 equally likely results at each true "
        f"{words.measure} and size. To the left of a line, some prior rejects."
    )
    start = Partition(Likelihood(0, 1), limits, spec.null_probability, spec.reject_below)
    table = Table(
        f"How likely is a result that would let a prior reject {null}, having given it "
        f"{level_name(spec.null_probability)}?",
        [f"True {words.measure}", *["Some prior", "Breadth"] * len(ses)],
        [[words.effect(effect), *(fmt.percent(value) for pair in row for value in pair)] for effect, row in found],
        [
            "Some prior: the chance that at least one could reject. Breadth: on average, the share of "
            "the ways of dividing the rest between inferior and superior for which one could."
        ],
        spans=[("", 1), *((words.size(size), 2) for size in ses)],
        key="partition-table",
    )
    values = [
        {"effect": plan.scale.natural(effect), "size": size, "p_some_prior": some, "mean_length": length}
        for effect, row in found
        for size, (some, length) in zip(ses, row, strict=True)
    ]
    figure = Figure(caption, caption, _figure(subject, start, [effect for effect, _ in found], ses), "partition-figure")
    return Group(table, figure, values=as_values(partition={"prospects": values}))
