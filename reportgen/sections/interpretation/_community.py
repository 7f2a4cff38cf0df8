"""Who holds which prior, and why."""

from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis.beliefs._community import Beliefs, Opinion
from reportgen.blocks import Block, Figure, Group, Note, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import for_notes
from reportgen.sections._verbatim import verbatim
from reportgen.sections._views import words_of
from reportgen.sections._words import Words, level_name
from reportgen.sections.interpretation._densities import chances_in_words, density_panels
from reportgen.sections.interpretation._naming import as_at, names_its_comparison
from reportgen.sections.interpretation._opinions import as_values, by_prior, pen, unknown
from reportgen.sections.interpretation._standing import flat_alone
from reportgen.sections.interpretation._zones import Zones
from reportgen.trial._prior_spec import PriorSpec

_HOPE = "the effect hoped for"

_UNCLUSTERED = "It counts events that do not cluster in some patients, so this trial's own may each be worth less."


def source_of(subject: PlannedTrial, opinion: Opinion) -> str:
    spec, words = opinion.spec, words_of(subject)
    if spec.source:
        return spec.source
    if spec.family == "reference":
        return "Uniform over all rates" if words.one_arm else "Flat: it adds nothing to the data"
    if spec.experts:
        return f"Pooled from {fmt.counted(len(spec.experts), 'experts')}"
    if spec.trials:
        return f"Predicted from {fmt.counted(len(spec.trials), 'earlier trials')}"
    if spec.family not in ("sceptical", "enthusiastic"):
        return "Not stated"
    centre, other = (words.null_name, _HOPE) if spec.family == "sceptical" else (_HOPE, words.null_name)
    if isinstance(spec.handicap, float):
        return f"Centred on {centre}, with {fmt.share(spec.handicap, 1)} of the planned trial's weight"
    return f"Centred on {centre}, with a {level_name(spec.tail or 0.05)} chance of going beyond {other}"


def described(words: Words, spec: PriorSpec) -> str:
    """A prior as it was written, in enough detail to build it again."""

    def stated(value: float) -> str:
        return f"a gain of {fmt.as_given(100 * value)} points" if spec.baseline else words.given(value)

    # A bound on the ratio is the opposite bound on efficacy.
    under, over = ("above", "below") if words.as_efficacy and not spec.baseline else ("below", "above")
    if spec.components:
        return "; ".join(f"{level_name(part.weight or 0)} on [{described(words, part)}]" for part in spec.components)
    if spec.a and spec.b:
        return f"Beta({fmt.as_given(spec.a)}, {fmt.as_given(spec.b)})"
    if spec.centre is None:
        stock = spec.family in ("sceptical", "enthusiastic")
        tail = f", tail {level_name(spec.tail or 0.05)}" if stock else ""
        return spec.family.replace("_", " ").capitalize() + (f", handicap {spec.handicap}" if spec.handicap else tail)
    parts = [
        f"{'Exactly' if spec.family == 'lump' else 'Normal around'} {stated(spec.centre)}",
        spec.baseline and f"on a baseline of {level_name(spec.baseline)}",
        spec.sd and f"SD{words.of_the_log} {fmt.as_given(spec.sd)}",
        spec.size and f"with the weight of {fmt.as_given(spec.size)} {words.unit}",
        spec.beyond is not None and f"with {level_name(spec.tail or 0)} beyond {stated(spec.beyond)}",
        spec.lower is not None and f"truncated {under} {stated(spec.lower)}",
        spec.upper is not None and f"truncated {over} {stated(spec.upper)}",
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def _table(subject: PlannedTrial, beliefs: Beliefs) -> Table:
    words, rows = words_of(subject), []
    held = {view.opinion.name: view for view in beliefs.before}
    unweighed = False
    for opinion in beliefs.opinions:
        view = held.get(opinion.name)
        belief = words.effect_and_interval(view.median, view.interval) if view else "No opinion"
        weight = view.weight if view else 0
        unweighed |= weight is None
        prespecified = {True: "Yes", False: "No", None: "Not stated"}[opinion.spec.prespecified]
        shown_weight = fmt.number(weight, int(0 < (weight or 0) < 10))
        rows.append([opinion.label, source_of(subject, opinion), belief, shown_weight, prespecified])
    return Table(
        f"The priors: where each came from, and what it held about the {words.measure} before the trial.",
        ["Prior", "Source", Zones(words, beliefs).interval_heading, f"Weight, in {words.unit}", "Pre-specified"],
        rows,
        [
            "A prior's weight is the size of a trial that would be as informative.",
            _UNCLUSTERED * (words.scale.measure.expects_dispersion and subject.plan.spec.dispersion is None),
            "A dash means that the design gives too little to work it out." * unweighed,
        ],
        text_columns=(0, 1, 4),
        key="priors-table",
    )


def _flat_note(subject: PlannedTrial, opinion: Opinion) -> Note:
    stated = {
        True: "It was pre-specified.",
        False: "It was not pre-specified.",
        None: "Whether it was pre-specified is not stated.",
    }
    weight = "which weighs as much as 2 patients" if words_of(subject).one_arm else "which has no weight"
    parts = [
        f"The only prior is a flat one, {weight}: it stands for someone with no prior opinion.",
        f"Its source: {opinion.spec.source.removesuffix('.')}." if opinion.spec.source else "",
        stated[opinion.spec.prespecified],
    ]
    return Note(" ".join(filter(None, parts)))


def priors_in_full(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """For the appendix: each prior that is given by numbers, in enough detail to build it again."""
    rows = [
        [opinion.label, described(words_of(subject), opinion.spec)]
        for opinion in beliefs.opinions
        if opinion.spec.centre is not None or opinion.spec.components or opinion.spec.a
    ]
    caption = f"How each prior for “{subject.study.endpoint.name}” was stated."
    return Table(caption, ["Prior", "As stated"], rows, text_columns=(0, 1)) if rows else Group()


def _scope(subject: PlannedTrial, beliefs: Beliefs) -> Note | None:
    if not subject.others:
        return None
    words = words_of(subject)
    arms = words.treatment if words.one_arm else f"{words.treatment} against {words.control}"
    text = (
        f"Unless it names another, all of this part is about the first of {len(subject.comparisons)} comparisons: "
        f"{arms}, on “{subject.study.endpoint.name}”. Nothing here is adjusted for their number."
    )
    return Note(" ".join(filter(None, (text, as_at(subject)))))


def prior_values(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    limits = subject.plan.scale.natural_range((beliefs.equivalence.lower, beliefs.equivalence.upper))
    stated = beliefs.spec.equivalence
    own_names = [opinion.label for opinion in beliefs.opinions if opinion.name != "sceptical"]
    outside = {name: beliefs.spec.external[name] for name in beliefs.external(subject.look_number)}
    return Group(
        verbatim(subject, own_names, [opinion.spec for opinion in beliefs.opinions], outside),
        unknown(beliefs, "before", "size"),
        Group(values=as_values(equivalence=stated if isinstance(stated, tuple) else limits, level=beliefs.level)),
        values=by_prior({view: {"before": view.values(), "size": view.weight} for view in beliefs.before}),
    )


@names_its_comparison
def community(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Each prior with its source and weight, against the range of equivalence."""
    zones, views, figure = Zones(words_of(subject), beliefs), beliefs.before, None
    if views and not subject.kind.has_looks and not flat_alone(beliefs):
        curves = [(view.belief, pen(view.opinion)) for view in views]
        svg = density_panels(words_of(subject), beliefs, views, [("", curves)], 1.7)
        against = ", against the range of equivalence" if beliefs.has_range else ""
        caption = f"What each prior holds about the {words_of(subject).measure} before the trial{against}."
        figure = Figure(caption, chances_in_words(zones, views), svg, "priors-figure")
    key = words_of(subject).scale.measure.planning_key
    unweighed = key and subject.plan.unit_variance is None and any(view.weight is None for view in views)
    return Group(
        _scope(subject, beliefs),
        _flat_note(subject, beliefs.opinions[0]) if flat_alone(beliefs) else _table(subject, beliefs),
        Note(zones.definition) if beliefs.has_range or not flat_alone(beliefs) else None,
        figure,
        for_notes("Priors", f"Give design.{key}, and each prior's weight can be shown.") if unweighed else None,
        prior_values(subject, beliefs),
    )
