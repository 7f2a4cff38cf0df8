"""Decision analysis: what a sponsor's prices imply before the trial, and at a look (Cressie and Biele, 1992)."""

import math
from typing import Any

from reportgen.analysis._comparison import Comparison
from reportgen.analysis._planned import PlannedTrial
from reportgen.analysis._trial import TrialAtLook
from reportgen.analysis.beliefs._community import Beliefs
from reportgen.analysis.beliefs._sponsor import TRIALS, as_test
from reportgen.blocks import Block, Finding, Group, Table
from reportgen.blocks import _format as fmt
from reportgen.blocks._blocks import Row, omitted, tiles
from reportgen.sections._views import words_of
from reportgen.sections.interpretation._decision_figures import gain_figure
from reportgen.sections.interpretation._naming import names_its_comparison
from reportgen.sections.interpretation._opinions import as_values
from reportgen.sections.interpretation._policy_chart import policy_chart
from reportgen.sections.interpretation._sponsor_words import CAVEAT, Sponsor
from reportgen.stats.bayes import Normal
from reportgen.stats.decision import Policy


def _values(**values: Any) -> dict[str, Any]:
    return as_values(decision=values)


def _headline(policy: Policy) -> dict[str, Any]:
    return {key: getattr(policy, key) for key in ("expected_net_gain", "first_group_size", "break_even")}


def _cells(sponsor: Sponsor, policy: Policy) -> list[str]:
    gain = sponsor.money(policy.expected_net_gain)
    return [gain, sponsor.count(policy.first_group_size), fmt.percent(policy.break_even)]


def _headings(sponsor: Sponsor) -> list[str]:
    return ["Expected net gain", f"First group, {sponsor.unit}", f"Break-even chance of {sponsor.failing}"]


def starting_sentence(subject: PlannedTrial, beliefs: Beliefs) -> str | None:
    if (sponsor := Sponsor.of(beliefs, words_of(subject))) is None:
        return None
    return (
        f"At the sponsor's prices, which leave out the patients' interests, starting with "
        f"{sponsor.group(sponsor.policy.first_group_size)} has an expected net gain of "
        f"{sponsor.money(sponsor.policy.expected_net_gain)}."
    )


def _starting(sponsor: Sponsor) -> Block:
    policy, fixed, prior, money = sponsor.policy, sponsor.fixed, sponsor.prior, sponsor.money
    gain, adopting = policy.expected_net_gain, sponsor.adopting(prior)
    if sponsor.spec.early_acceptance and adopting > max(gain, 0):
        verdict = f"adopting with no trial is worth {money(adopting)}, which is more than starting one"
    else:
        verdict = "starting the trial is worth more than it costs" if gain > 0 else "it is best not to start"
    stages = "A single group" if policy.stages == 1 else "Fixed groups"
    return Group(
        tiles(
            ("Expected net gain", money(gain), "of starting"),
            ("First group", sponsor.count(policy.first_group_size), sponsor.unit),
            ("Break-even", fmt.percent(policy.break_even), f"prior chance of {sponsor.failing}"),
        ),
        Finding(
            f"At these prices, {verdict}. The prior puts the chance of {sponsor.failing} at "
            f"{fmt.percent(prior.below(0))}; above {fmt.percent(policy.break_even)}, starting would lose on average. "
            f"{stages} of {sponsor.group(fixed.first_group_size)} would have an expected net gain of "
            f"{money(fixed.expected_net_gain)}."
        ),
        values=_values(
            **_headline(policy),
            adopting_now=adopting,
            fixed_group={"size": fixed.first_group_size, **_headline(fixed)},
        ),
    )


def _stages(sponsor: Sponsor) -> Block:
    prior, gains = sponsor.prior, {count: policy.expected_net_gain for count, policy in sponsor.by_stages.items()}
    ceiling = float(sponsor.prices.perfect_information(prior.mean, prior.sd)[0])
    without = max(sponsor.adopting(prior), 0.0)
    rows = [
        Row(
            [count, *_cells(sponsor, policy), sponsor.money(gains[count] - gains.get(count - 1, math.nan))],
            "strong" if count == sponsor.spec.stages else "",
        )
        for count, policy in sponsor.by_stages.items()
    ]
    return Group(
        Table(
            "What further stages are worth. The stated number is in bold.",
            ["Stages", *_headings(sponsor), "Added by this stage"],
            [*rows, ["Perfect information", sponsor.money(ceiling), *[fmt.ABSENT] * 3]],
            [
                "No trial can beat being told the true effect for nothing. That is worth "
                f"{sponsor.money(ceiling - without)} more than choosing now, with no trial."
            ],
            key="stages-table",
        ),
        values=_values(
            stages=[{"stages": count, **_headline(policy)} for count, policy in sponsor.by_stages.items()],
            perfect_information={"expected_gain": ceiling, "value": ceiling - without},
        ),
    )


def _changes(sponsor: Sponsor) -> Block:
    prior, prices, words = sponsor.prior, sponsor.prices, sponsor.words
    factors = {"halved": 0.5, "doubled": 2.0}
    changed = {
        **{f"K {name}": sponsor.what_if(gain_per_unit=by * prices.gain_per_unit) for name, by in factors.items()},
        **{f"L {name}": sponsor.what_if(loss=by * prices.loss) for name, by in factors.items()},
        **{
            f"Prior centred on {words.effect(mean)}": sponsor.what_if(Normal(mean, prior.sd))
            for mean in (prior.mean - prior.sd / 2, prior.mean + prior.sd / 2)
        },
        **{f"Prior SD {name}": sponsor.what_if(Normal(prior.mean, by * prior.sd)) for name, by in factors.items()},
    }
    return Group(
        Table(
            "How the answer moves when one price, or the prior, is changed.",
            ["Change", *_headings(sponsor)],
            [
                Row(["None", *_cells(sponsor, sponsor.policy)], "strong"),
                *([name, *_cells(sponsor, policy)] for name, policy in changed.items()),
            ],
            key="decision-changes-table",
        ),
        values=_values(sensitivity=[{"change": name, **_headline(policy)} for name, policy in changed.items()]),
    )


def _operating(sponsor: Sponsor) -> Block:
    plan, words = sponsor.beliefs.plan, sponsor.words
    hope = plan.alternative or max(sponsor.prior.mean, sponsor.prior.sd / 2)
    best, fixed = as_test(sponsor.policy, hope), as_test(sponsor.fixed, hope)
    rows: list[list[Any]] = [
        ["Best group sizes", *best.values()],
        [f"Fixed groups of {sponsor.group(sponsor.fixed.first_group_size)}", *fixed.values()],
    ]
    if plan.effect_design and plan.exact_size:
        crossing = plan.crossing([0.0, hope])
        name = "The group sequential design" if plan.has_rule else "The fixed design"
        rows.append([name, *crossing.power, *(crossing.expected_fraction * plan.exact_size)])
    error = 0.5 / math.sqrt(TRIALS)
    return Group(
        Table(
            "The policy as a test: how often it adopts the treatment, and how large the trial is, once started.",
            ["Procedure", "Type I error", "Power", f"At {words.null_name}", f"At {words.effect(hope)}"],
            [[name, *map(fmt.percent, row[:2]), *(fmt.number(size, 1) for size in row[2:])] for name, *row in rows],
            [
                f"The type I error is one-sided, at {words.null_name}; power is at {words.an_effect(hope)}. The prices "
                f"set no limit on either error. Each policy was followed in {TRIALS:,} simulated trials, so its "
                f"chances have a standard error of at most {fmt.number(100 * error, 1)} percentage points."
            ],
            spans=[("", 3), (f"Expected {words.unit} in all", 2)],
            key="decision-operating-table",
        ),
        values=_values(
            operating={"alternative": words.scale.natural(hope), "error": error, **best},
            fixed_group={"operating": fixed},
        ),
    )


def _at_look(analysis: TrialAtLook, sponsor: Sponsor) -> Block:
    if (found := sponsor.courses(analysis.now, ended=analysis.kind.has_ended)) is None:
        return omitted("Decision analysis", "It needs an estimate with a standard error.")
    now, gains, money = found.belief, found.gains, sponsor.money
    adopting, best = sponsor.adopting(now), max(gains, key=gains.__getitem__)
    options = {"abandon": "Stop, and abandon the treatment", "adopt": "Stop, and adopt the treatment"}
    note = "Costs so far are spent whatever happens, and are left out."
    if sponsor.beliefs.is_exact(analysis.now):
        note += " The gains are approximate: they take the posterior as normal, with its own mean and spread."
    if "adopt" not in gains:
        note += (
            f" Adopting now would be worth {money(adopting)}, but the procedure allows it only after its last stage."
        )
    if found.next_group is not None:
        options["continue"] = f"Continue, with a next group of {sponsor.group(found.next_group)}"
        note += f" Continuing assumes the best choices in the {fmt.counted(found.stages_left, 'stages')} left."
    elif not analysis.kind.has_ended:
        note += " The stated stages or size are used up, so continuing is not priced."
    course = {"abandon": "abandoning the treatment", "adopt": "adopting the treatment", "continue": "continuing"}[best]
    return Group(
        Finding(
            f"The chance of {sponsor.failing} is now {fmt.percent(found.p_failing)}. At the stated prices, "
            f"{course} has the greatest expected net gain for the sponsor, {money(gains[best])}."
        ),
        Table(
            "The sponsor's expected net gain from each course, from now on.",
            ["Course", "Expected net gain"],
            [Row([options[name], money(gain)], "strong" if name == best else "") for name, gain in gains.items()],
            [note],
            key="decision-table",
        ),
        values=_values(
            stages_left=found.stages_left,
            stopping=max(gain for name, gain in gains.items() if name != "continue"),
            continuing=gains.get("continue"),
            adopting_now=adopting,
            next_group_size=found.next_group,
            best=best,
        ),
    )


@names_its_comparison
def decision(subject: PlannedTrial, beliefs: Beliefs) -> Block:
    """Before the trial, whether to start and by what policy; at a look, what stopping and continuing are worth."""
    if (sponsor := Sponsor.of(beliefs, words_of(subject))) is None:
        return Group()
    if isinstance(subject, TrialAtLook | Comparison):
        return Group(CAVEAT, sponsor.stated(), _at_look(subject, sponsor))
    return Group(
        CAVEAT,
        sponsor.stated(),
        _starting(sponsor),
        policy_chart(sponsor),
        _stages(sponsor),
        _operating(sponsor),
        _changes(sponsor),
        gain_figure(sponsor),
    )
