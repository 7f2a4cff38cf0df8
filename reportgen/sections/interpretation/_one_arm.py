"""A single-arm design as each prior sees it."""

import numpy as np

from reportgen.analysis.beliefs._community import Beliefs, View
from reportgen.blocks import Block, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row
from reportgen.sections._views import Reported
from reportgen.sections.design._curves import look_name
from reportgen.sections.interpretation._opinions import by_prior
from reportgen.stats._numerics import panels
from reportgen.stats.bayes import Beta, RateEffect
from reportgen.stats.predictive._count_plan import CountPlan, CountRule, of_successes, predictive_chance

_REPEATED_TEST = CountRule("repeated_test", probability=0.005)


def _prior(view: View) -> Beta:
    assert isinstance(view.belief, RateEffect)
    return of_successes(view.belief)


def assurances(plan: CountPlan, view: View) -> dict[str, float | None]:
    prior, least = _prior(view), plan.success_rate(view.beliefs.equivalence.upper)
    overall, superior = float(plan.planned.crossing(prior).power[0]), prior.above(least)
    rates, weights = panels(
        np.array([least, *(prior.quantile(1 - superior * share) for share in np.linspace(0.975, 0.025, 39)), 1.0])
    )
    weights = weights * prior.density(rates)
    given = float(weights @ plan.planned.crossing(rates).power / weights.sum()) if superior > 1e-9 else None
    return {"assurance": overall, "assurance_if_superior": given}


def expected_size(beliefs: Beliefs, plan: CountPlan) -> Block:
    found = {view.opinion.name: plan.planned.crossing(_prior(view)).stopping[0] for view in beliefs.before}
    rows = [
        [
            view.opinion.label,
            *map(fmt.percent, found[view.opinion.name]),
            fmt.number(found[view.opinion.name] @ plan.sizes, 1),
        ]
        for view in beliefs.before
    ]
    table = Table(
        "The chance that the trial ends at each size, and its expected size, under each prior.",
        ["Prior", *map(str, plan.sizes), "Expected"],
        rows,
        key="size-table",
    )
    shown = len(plan.sizes) <= 10 and any(chances[:-1].any() for chances in found.values())
    return Group(
        table if shown else None,
        values=by_prior(beliefs.before, lambda view: {"expected_size": found[view.opinion.name] @ plan.sizes}),
    )


def at_boundaries(subject: Reported, beliefs: Beliefs, plan: CountPlan) -> Block:
    """Each boundary on the posterior scale, with the predictive probability that remains there."""
    bounds, views, words = plan.planned, beliefs.before, subject.words
    # For each rule: its name, the counts that just stop, and which way the first count that goes on lies.
    rules = {
        "efficacy": ("The efficacy boundary", list(bounds.efficacy), -1),
        "futility": ("The futility boundary", list(bounds.futility[:-1]), 1),
    }
    if plan.alternative is not None and not (plan.futility and plan.futility.kind == "repeated_test"):
        repeated = [
            plan.interim_count(_REPEATED_TEST, look, size, 0.0, efficacy=False)
            for look, size in enumerate(plan.sizes[:-1], 1)
        ]
        rules["repeated_test"] = (
            "For comparison: stopping when a repeated test rejects the alternative at 0.005",
            repeated,
            1,
        )

    def chances(view: View, count: int, size: int) -> tuple[float, float]:
        posterior = _prior(view).update(count, size)
        return posterior.above(plan.null), predictive_chance(posterior, bounds.efficacy[-1] - count, plan.size - size)

    rows, values = [], {view.opinion.name: [dict[str, float]() for _ in plan.sizes] for view in views}
    for key, (name, counts, onward) in rules.items():
        edges = [
            (look, count, size)
            for look, (count, size) in enumerate(zip(counts, plan.sizes, strict=False))
            if 0 <= count <= size
        ]
        rows += [Row([name], "heading")] * bool(edges)
        for look, count, size in edges:
            for place, view in enumerate(views):
                stops, goes_on = chances(view, count, size), chances(view, min(max(count + onward, 0), size), size)
                values[view.opinion.name][look] |= {
                    f"{key}_p_benefit": stops[0],
                    f"{key}_p_success": stops[1],
                    f"{key}_p_success_next": goes_on[1],
                }
                values[view.opinion.name][look] |= {"efficacy": stops[0]} if key == "efficacy" else {}
                where = (
                    [look_name(look, len(plan.sizes)), f"{plan.flipped(count, size)} of {size}"]
                    if not place
                    else ["", ""]
                )
                out_of_reach = [not 0 < bounds.efficacy[-1] - at <= plan.size - size for at in (count, count + onward)]
                rows.append(
                    Row(
                        [
                            *where,
                            view.opinion.label,
                            fmt.percent(stops[0]),
                            fmt.percent(stops[1], exact=out_of_reach[0]),
                            fmt.percent(goes_on[0]),
                            fmt.percent(goes_on[1], exact=out_of_reach[1]),
                        ]
                    )
                )
    return Group(
        Table(
            "Each boundary on the posterior scale, with the predictive probability of success that remains there.",
            ["Analysis", "With the event", "Prior", *["Posterior", "Predictive"] * 2],
            rows,
            [
                (
                    f"Posterior is the chance that {words.success}. Predictive is the chance of passing the final "
                    "test, were the trial to go on."
                )
            ],
            text_columns=(0, 1, 2),
            spans=[("", 3), ("At the count that stops", 2), ("One short of stopping", 2)],
            key="at-boundaries-table",
        ),
        values=by_prior(views, lambda view: {"at_boundaries": values[view.opinion.name]}),
    )
