"""Who holds which prior, and why."""

from reportgen.analysis.beliefs._community import Beliefs, Opinion, View
from reportgen.blocks import Block, Figure, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.sections._verbatim import verbatim
from reportgen.sections._views import Reported
from reportgen.sections._words import Words, level_name
from reportgen.sections.interpretation._curves import chances_in_words, density_panels
from reportgen.sections.interpretation._opinions import by_prior, pen, unknown
from reportgen.sections.interpretation._zones import Zones
from reportgen.stats.bayes import RateEffect
from reportgen.trial._prior_spec import PriorSpec


def source_of(subject: Reported, opinion: Opinion) -> str:
    spec, words = opinion.spec, subject.words
    if spec.source:
        return spec.source
    if spec.family == "reference":
        return "Uniform over all rates" if words.one_arm else "Flat: it adds nothing to the data"
    if spec.experts or spec.trials:
        return (
            f"Pooled from {fmt.counted(len(spec.experts), 'experts')}"
            if spec.experts
            else f"Predicted from {fmt.counted(len(spec.trials or ()), 'earlier trials')}"
        )
    if spec.family not in ("sceptical", "enthusiastic"):
        return "Not stated" + (f"; Beta({fmt.as_given(spec.a)}, {fmt.as_given(spec.b)})" if spec.a and spec.b else "")
    centre, other = (
        (words.null_name, "the alternative") if spec.family == "sceptical" else ("the alternative", words.null_name)
    )
    if isinstance(spec.handicap, float):
        return f"Centred on {centre}, with {fmt.share(spec.handicap, 1)} of the planned trial's weight"
    return f"Centred on {centre}, with a {level_name(spec.tail or 0.05)} chance of an effect beyond {other}"


def described(words: Words, spec: PriorSpec) -> str:
    """A prior as it was written, in enough detail to build it again."""

    def stated(value: float) -> str:
        return f"a gain of {fmt.as_given(100 * value)} points" if spec.baseline else words.given(value)

    if spec.components:
        return "; ".join(f"{level_name(part.weight or 0)} on [{described(words, part)}]" for part in spec.components)
    if spec.a and spec.b:
        return f"Beta({fmt.as_given(spec.a)}, {fmt.as_given(spec.b)})"
    if spec.centre is None:
        stock = spec.family in ("sceptical", "enthusiastic")
        detail = f", handicap {spec.handicap}" if spec.handicap else f", tail {level_name(spec.tail or 0.05)}" * stock
        return spec.family.replace("_", " ").capitalize() + detail
    parts = [
        f"{'Exactly' if spec.family == 'lump' else 'Normal around'} {stated(spec.centre)}",
        spec.baseline and f"on a baseline of {level_name(spec.baseline)}",
        spec.sd and f"SD{' of the log' * words.scale.measure.is_ratio} {fmt.as_given(spec.sd)}",
        spec.size and f"with the weight of {fmt.as_given(spec.size)} {words.unit}",
        spec.beyond is not None and f"with {level_name(spec.tail or 0)} beyond {stated(spec.beyond)}",
        spec.lower is not None and f"truncated below {stated(spec.lower)}",
        spec.upper is not None and f"truncated above {stated(spec.upper)}",
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def weight_of(beliefs: Beliefs, view: View) -> float | None:
    """The size of a trial that would carry as much information as this prior."""
    if isinstance(view.belief, RateEffect):
        return view.belief.treatment.size * beliefs.plan.scale.measure.arms
    variance, sd = beliefs.plan.scale.measure.prior_variance(beliefs.plan.spec), view.belief.moments()[1]
    return variance / sd**2 if variance and sd else None


def _table(subject: Reported, beliefs: Beliefs) -> Table:
    words, rows = subject.words, []
    held = {view.opinion.name: view for view in beliefs.before}
    unweighed = False
    for opinion in beliefs.opinions:
        view = held.get(opinion.name)
        belief = words.effect_and_interval(view.median, view.interval) if view else "No opinion"
        weight = weight_of(beliefs, view) if view else 0
        unweighed |= weight is None
        prespecified = {True: "Yes", False: "No", None: "Not stated"}[opinion.spec.prespecified]
        rows.append(
            [
                opinion.label,
                source_of(subject, opinion),
                belief,
                fmt.number(weight, int(0 < (weight or 0) < 10)),
                prespecified,
            ]
        )
    key = words.scale.measure.planning_key
    return Table(
        f"The priors: where each came from, and what it held about the {words.measure} before the trial.",
        ["Prior", "Source", Zones(words, beliefs).interval_heading, f"Weight, in {words.unit}", "Pre-specified"],
        rows,
        [
            "A prior's weight is the size of a trial that would be as informative.",
            f"It needs design.{key}." * (unweighed and bool(key) and subject.plan.unit_variance is None),
            *(
                f"{opinion.label}: {described(words, opinion.spec)}."
                for opinion in beliefs.opinions
                if opinion.spec.centre is not None or opinion.spec.components or opinion.spec.a
            ),
        ],
        text_columns=(0, 1, 4),
        key="priors-table",
    )


def community(subject: Reported, beliefs: Beliefs) -> Block:
    """Each prior with its source and weight, against the range of equivalence."""
    zones, views, figure = Zones(subject.words, beliefs), beliefs.before, None
    if views and subject.kind == "design":
        svg = density_panels(
            subject.words, beliefs, views, [("", [(view.belief, pen(view.opinion)) for view in views])], 1.7
        )
        caption = (
            f"What each prior holds about the {subject.words.measure} before the "
            f"trial{', against the range of equivalence' * beliefs.has_range}."
        )
        figure = Figure(caption, chances_in_words(zones, views), svg, "priors-figure")
    limits = subject.plan.scale.natural_range((beliefs.equivalence.lower, beliefs.equivalence.upper))
    own_names = [opinion.label for opinion in beliefs.opinions if opinion.name != "sceptical"]
    outside = {name: beliefs.spec.external[name] for name in beliefs.external(len(subject.study.looks))}
    return Group(
        verbatim(subject, own_names, [opinion.spec for opinion in beliefs.opinions], outside),
        _table(subject, beliefs),
        Note(zones.definition),
        figure,
        Group(values=unknown(beliefs, "before", "size")),
        Group(
            values={
                "interpretation": {
                    "equivalence": beliefs.spec.equivalence if isinstance(beliefs.spec.equivalence, tuple) else limits,
                    "level": beliefs.level,
                }
            }
        ),
        values=by_prior(views, lambda view: {"before": view.values(), "size": weight_of(beliefs, view)}),
    )
