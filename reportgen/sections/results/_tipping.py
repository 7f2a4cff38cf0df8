"""Which results among the missing outcomes would change the claim."""

import numpy as np

from reportgen.analysis import Analysis, TippingCounts, TippingShift, Variant, boundary_of
from reportgen.blocks import Block, Figure, Finding, Group, Note, needs
from reportgen.blocks import format as fmt
from reportgen.blocks.plot import BAND, GREY, canvas, shortened
from reportgen.sections._comparisons import comparison_name, is_several
from reportgen.sections._variant_words import variant_words
from reportgen.sections._words import Words
from reportgen.stats import Z_95


@needs("an entry of analyses with 'tipping: true', or over 5% of outcomes missing")
def tipping_points(analysis: Analysis) -> Block:
    """How the missing outcomes would have had to turn out for the conclusion to change."""
    blocks: list[Block] = []
    for variant in analysis.variants:
        if not variant.spec.tipping or variant.look is None:
            continue
        name = f"{comparison_name(variant.main)}, “{variant.name}”" if is_several(analysis) else f"“{variant.name}”"
        if isinstance(found := variant.tipping, TippingShift):
            blocks.append(_by_shift(variant, found, name))
        elif found:
            blocks.append(_by_counts(variant, found, name))
        else:
            blocks.append(Note(f"{name} has no tipping point: no outcome is missing, or too few were observed."))
    return Group(*blocks)


def _by_shift(variant: Variant, found: TippingShift, name: str) -> Block:
    words = variant_words(variant)
    if (shift := found.shift) is None:
        imputed = f"the {fmt.counted(found.missing, 'values')} imputed on {words.treatment}"
        return Finding(f"{name}: no shift in {imputed} takes the 95% interval to {words.null}.")
    holds = words.scale.sign * shift < 0
    shows = f"no longer show {words.success_noun}" if holds else f"show {words.success_noun} only"
    text = (
        f"{name}: the 95% interval would {shows} if the "
        f"{fmt.counted(found.missing, 'missing outcomes')} on {words.treatment} were on average at least "
        f"{fmt.significant(abs(shift))} {'higher' if shift > 0 else 'lower'} than imputed."
    )
    shifts = np.linspace(-0.5 * shift, 2 * shift, 26)
    fits = [found.imputed.fit(shift=each) for each in shifts]
    estimates, errors = np.array([(fit.estimate, fit.se) for fit in fits], float).T
    with canvas(2.5) as page:
        axes = page.plot(left=0.75)
        axes.fill_between(shifts, estimates - Z_95 * errors, estimates + Z_95 * errors, color=BAND, linewidth=0)
        axes.plot(shifts, estimates, **words.pen.line)
        axes.axhline(words.scale.null_value, color=GREY, linewidth=0.8)
        axes.axvline(shift, color=GREY, linewidth=0.8, linestyle="--")
        axes.margins(x=0)
        axes.set_xlabel(f"Added to each imputed outcome on {shortened(words.treatment, 50)}")
        axes.set_ylabel(fmt.capitalised(words.measure))
        svg = page.svg()
    caption = (
        f"{name}: the {words.measure} and its nominal 95% interval as the imputed outcomes are shifted. "
        f"At the dashed line, the interval meets {words.null}."
    )
    return Group(Finding(text), Figure(caption, text, svg, "tipping-figure"))


def _counts_finding(words: Words, found: TippingCounts, passing: str, poor: str) -> str:
    treatment, control = found.missing
    among = f"the {fmt.counted(treatment + control, 'missing outcomes')}"
    if min(found.most.values()) == treatment:
        return f"the result would {passing} however {among} had turned out."
    if max(found.most.values()) < 0:
        return f"the result would not {passing} however {among} had turned out."
    expected = round(found.as_observed[1])
    if (most := found.most[expected]) < 0:
        how_many = f"not {passing} whatever became of the {treatment:,} on {words.treatment}"
    elif most == treatment:
        how_many = f"{passing} whatever became of the {treatment:,} on {words.treatment}"
    else:
        limit = f"at most {most:,}" if most else "none"
        how_many = (
            f"{passing} only if {limit} of the {treatment:,} on {words.treatment} had it; "
            f"like those seen on that arm, about {round(found.as_observed[0]):,} would"
        )
    return (
        f"the conclusion depends on {among}. If {expected:,} of the {control:,} missing on {words.control} had "
        f"{poor}, in line with those seen, the result would {how_many}."
    )


def _by_counts(variant: Variant, found: TippingCounts, name: str) -> Block:
    from matplotlib.ticker import MaxNLocator

    words, (treatment, control) = variant_words(variant), found.missing
    level = "the boundary" if boundary_of(variant.main) is not None else "nominal significance"
    passing, is_ordinal = f"reach {level} for {words.success_noun}", bool(words.scale.measure.levels)
    poor = "the worst outcome" if is_ordinal else "the poor outcome"
    text = f"{name}: {_counts_finding(words, found, passing, poor)}"
    columns, edge = [-0.5, *found.most, control + 0.5], np.pad(list(found.most.values()), 1, mode="edge") + 0.5
    with canvas(2.9) as page:
        axes = page.plot(left=0.75)
        axes.fill_between(columns, -0.5, edge, step="mid", color=BAND, linewidth=0)
        axes.step(columns, edge, where="mid", **words.pen.line)
        axes.plot(found.as_observed[1], found.as_observed[0], "o", color="black", clip_on=False)
        axes.set(xlim=(-0.5, control + 0.5), ylim=(-0.5, treatment + 0.5))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.set_xlabel(f"With {poor}, of {control:,} missing on {shortened(words.control, 40)}")
        axes.set_ylabel(f"Of {treatment:,} missing on {shortened(words.treatment, 22)}")
        svg = page.svg()
    caption = (
        f"{name}: how many of each arm's missing patients had {poor}{', with the best for the rest' * is_ordinal}. "
        f"In the shaded part, the result would {passing}. The dot is at each arm's observed "
        f"{'mean level' if is_ordinal else 'rate'}."
    )
    if variant.look and variant.look.sample and variant.look.sample.terms:
        caption += " The search takes no strata or covariates."
    return Group(Finding(text), Figure(caption, text, svg, "tipping-figure"))
