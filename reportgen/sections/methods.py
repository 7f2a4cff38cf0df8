"""The methods behind a report's Design and Results, in words, and the works that a report may cite."""

import platform
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata

from reportgen._terms import column_title
from reportgen._version import __version__
from reportgen.analysis import Analysis, AnalysisMethod, Comparison, PlannedComparison, PlannedTrial, TrialAtLook
from reportgen.blocks import format as fmt
from reportgen.sections._comparisons import group_name, grouped
from reportgen.sections._imputation_words import CONDITIONAL_MEANS, imputation_clause
from reportgen.sections._views import words_of
from reportgen.sections._words import Words
from reportgen.sections.design._approximation import approximation, own_power_method
from reportgen.sections.design._assumptions import error_rate
from reportgen.sections.design._harm_rule import harm_rule_in_words
from reportgen.sections.design._procedure import procedure_sentence
from reportgen.sections.design._rules import accrual_rule_in_words, rule_in_words
from reportgen.sections.design._stop_accrual import accrual_error_sentence
from reportgen.sections.results._safety._population import safety_population
from reportgen.trial import RuleSpec, lender_of, wants_precision

REFERENCES = {
    "Box 1980": (
        "Box GEP. Sampling and Bayes' inference in scientific modelling and robustness. J R Stat Soc A "
        "1980;143:383–430."
    ),
    "Cui 1999": (
        "Cui L, Hung HMJ, Wang SJ. Modification of sample size in group sequential clinical trials. Biometrics "
        "1999;55:853–7."
    ),
    "Fine 1999": (
        "Fine JP, Gray RJ. A proportional hazards model for the subdistribution of a competing risk. J Am Stat Assoc "
        "1999;94:496–509."
    ),
    "Cox 1972": "Cox DR. Regression models and life-tables. J R Stat Soc B 1972;34:187–220.",
    "Berry 1988": (
        "Berry DA, Ho CH. One-sided sequential stopping boundaries for clinical trials: a decision-theoretic "
        "approach. Biometrics 1988;44:219–27."
    ),
    "Cressie 1992": (
        "Cressie N, Biele J. A sample-size optimal Bayesian procedure for sequential pharmaceutical trials. "
        "Technical report 451, Department of Statistics, Stanford University, 1992."
    ),
    "Dimairo 2020": (
        "Dimairo M, Pallmann P, Wason J, and others. The Adaptive designs CONSORT Extension (ACE) statement. "
        "BMJ 2020;369:m115."
    ),
    "Mehta 2011": (
        "Mehta CR, Pocock SJ. Adaptive increase in sample size when interim results are promising: a practical guide "
        "with examples. Stat Med 2011;30:3267–84."
    ),
    "Satterthwaite 1946": (
        "Satterthwaite FE. An approximate distribution of estimates of variance components. Biometrics Bull "
        "1946;2:110–4."
    ),
    "Ye 2023": (
        "Ye T, Bannick M, Yi Y, Shao J. Robust variance estimation for covariate-adjusted unconditional treatment "
        "effect in randomized clinical trials with binary outcomes. Stat Theory Relat Fields 2023;7:159–63."
    ),
    "Hopewell 2025": (
        "Hopewell S, Chan AW, Collins GS, and others. CONSORT 2025 statement: updated guideline for reporting "
        "randomised trials. PLoS Med 2025;22:e1004587."
    ),
    "Sung 2005": (
        "Sung L, Hayden J, Greenberg ML, Koren G, Feldman BM, Tomlinson GA. Seven items were identified for inclusion "
        "when reporting a Bayesian analysis of a clinical study. J Clin Epidemiol 2005;58:261–8."
    ),
    "Dunnett 1955": (
        "Dunnett CW. A multiple comparison procedure for comparing several treatments with a control. J Am Stat Assoc "
        "1955;50:1096–121."
    ),
    "Holm 1979": "Holm S. A simple sequentially rejective multiple test procedure. Scand J Stat 1979;6:65–70.",
    "Magirr 2012": (
        "Magirr D, Jaki T, Whitehead J. A generalized Dunnett test for multi-arm multi-stage clinical studies with "
        "treatment selection. Biometrika 2012;99:494–501."
    ),
    "Maurer 2013": (
        "Maurer W, Bretz F. Multiple testing in group sequential trials using graphical approaches. Stat Biopharm Res "
        "2013;5:311–20."
    ),
    "Emerson 2007": (
        "Emerson SS, Kittelson JM, Gillen DL. Bayesian evaluation of group sequential clinical trial designs. "
        "Stat Med 2007;26:1431–49."
    ),
    "Farrington 1990": (
        "Farrington CP, Manning G. Test statistics and sample size formulae for comparative binomial trials with null "
        "hypothesis of non-zero risk difference or non-unity relative risk. Stat Med 1990;9:1447–54."
    ),
    "Schoenfeld 1983": (
        "Schoenfeld DA. Sample-size formula for the proportional-hazards regression model. Biometrics 1983;39:499–503."
    ),
    "A'Hern 2001": "A'Hern RP. Sample size tables for exact single-stage phase II designs. Stat Med 2001;20:859–66.",
    "Greenhouse 1995": (
        "Greenhouse JB, Wasserman L. Robust Bayesian methods for monitoring clinical trials. Stat Med 1995;14:1379–91."
    ),
    "Sargent 1996": (
        "Sargent DJ, Carlin BP. Robust Bayesian design and analysis of clinical trials via prior partitioning. "
        "In: Bayesian Robustness. Institute of Mathematical Statistics, 1996."
    ),
    "Jennison 2000": (
        "Jennison C, Turnbull BW. Group Sequential Methods with Applications to Clinical Trials. Chapman & "
        "Hall/CRC, 2000."
    ),
    "Kaplan 1958": (
        "Kaplan EL, Meier P. Nonparametric estimation from incomplete observations. J Am Stat Assoc 1958;53:457–81."
    ),
    "Kittelson 1999": (
        "Kittelson JM, Emerson SS. A unifying family of group sequential test designs. Biometrics 1999;55:874–82."
    ),
    "Lan 1983": "Lan KKG, DeMets DL. Discrete sequential boundaries for clinical trials. Biometrika 1983;70:659–63.",
    "McCullagh 1980": "McCullagh P. Regression models for ordinal data. J R Stat Soc B 1980;42:109–42.",
    "Wolbers 2022": (
        "Wolbers M, Noci A, Delmar P, Gower-Page C, Yiu S, Bartlett JW. Standard and reference-based conditional mean "
        "imputation. Pharm Stat 2022;21:1246–57."
    ),
    "Whitehead 1993": "Whitehead J. Sample size calculations for ordered categorical data. Stat Med 1993;12:2257–71.",
    "Lin 2000": (
        "Lin DY, Wei LJ, Yang I, Ying Z. Semiparametric regression for the mean and rate functions of recurrent "
        "events. J R Stat Soc B 2000;62:711–30."
    ),
    "Venables 2002": "Venables WN, Ripley BD. Modern Applied Statistics with S, 4th edition. Springer, 2002.",
    "Miettinen 1985": "Miettinen O, Nurminen M. Comparative analysis of two rates. Stat Med 1985;4:213–26.",
    "Saville 2014": (
        "Saville BR, Connor JT, Ayers GD, Alvarez J. The utility of Bayesian predictive probabilities for "
        "interim monitoring of clinical trials. Clin Trials 2014;11:485–93."
    ),
    "Spiegelhalter 1994": (
        "Spiegelhalter DJ, Freedman LS, Parmar MKB. Bayesian approaches to randomized trials. J R Stat Soc A "
        "1994;157:357–416."
    ),
}
_RULE_SOURCES = {"spending": "Lan 1983", "unified": "Kittelson 1999"}


@dataclass(frozen=True)
class Method:
    """`text` is plain and may hold a user's words; `formula` is our own Markdown."""

    lead: str
    text: str
    sources: tuple[str, ...] = ()
    formula: str = ""

    @property
    def cited(self) -> str:
        return f"{self.text.removesuffix('.')} ({'; '.join(self.sources)})." if self.sources else self.text


@cache
def software() -> str:
    packages = ", ".join(f"{name} {metadata.version(name)}" for name in ("NumPy", "SciPy", "Matplotlib"))
    return f"reportgen {__version__}, on Python {platform.python_version()} with {packages}"


def _reviews(trial: PlannedTrial) -> Iterator[Method]:
    def named(numbers: list[str]) -> str:
        return f"{'looks' if len(numbers) > 1 else 'look'} {fmt.listed(numbers)}"

    looks = list(enumerate(trial.whole.looks, 1))
    if reviews := [str(number) for number, look in looks if look.review]:
        text = f"No test of efficacy or futility was made, and no error spent, at {named(reviews)}."
        yield Method("Reviews.", f"{text} Any rule for harm on a safety endpoint applies at every review.")
    if unknown := [str(number) for number, look in looks if look.result]:
        text = f"The result is not known for {named(unknown)}. The error spent there is allowed for, by the size."
        yield Method("Earlier tests.", text)


def results_methods(trial: PlannedTrial) -> Iterator[Method]:
    is_one = trial.whole.is_one_comparison
    comparisons = trial.as_planned if trial.kind.is_pooled else trial.comparisons
    yield from _each_once(comparisons, _basis)
    yield from _calendar(trial)
    yield from _each_once(comparisons, _monitoring)
    yield from _each_once(comparisons, _changes_of_plan)
    yield from _reviews(trial)
    if not (is_one or trial.kind.is_coded):
        yield _multiplicity(trial)
        yield from _arms(trial)
    if isinstance(trial, TrialAtLook):
        yield from dict.fromkeys(method for each in trial.comparisons for method in _sequential_inference(each))
        yield from _other_analyses(trial)
        yield from _secondary(trial)


def _each_once(
    comparisons: Sequence[PlannedComparison], methods: Callable[[PlannedComparison], Iterable[Method]]
) -> Iterator[Method]:
    """A method that not every comparison uses names those that do."""
    for method, group in grouped(comparisons, methods).items():
        if len(group) == len(comparisons):
            yield method
            continue
        text = method.text
        if text.startswith("The "):
            text = "the " + text.removeprefix("The ")
        yield replace(method, text=f"For {_names(group)}: {text}")


def _names(group: Sequence[PlannedComparison]) -> str:
    # A coded report's arms are letters, and which of them has a result could tell them apart.
    if group[0].kind.is_coded:
        return fmt.listed(list(dict.fromkeys(f"“{each.study.endpoint.name}”" for each in group)))
    return group_name(group, quotes=True)


def _basis(each: PlannedComparison) -> Iterator[Method]:
    """What the report's figures rest on."""
    if isinstance(each, Comparison):
        yield from _analysis(each)
    elif each.kind.is_pooled:
        yield Method(
            "Blinding.",
            "This report was made from a view of the trial that has no arms in it, not by hiding parts of "
            "the closed report.",
        )
    else:
        yield from _size_and_power(each)


def _size_and_power(each: PlannedComparison) -> Iterator[Method]:
    if (approximated := approximation(each)) is None:
        return
    name, assumed, source = approximated
    plan, sentences = each.plan, [f"{name} gives the size and the power.", assumed]
    if plan.spec.size is None and plan.has_rule and not plan.counts:
        sentences.append("The size is that of a fixed design, times the inflation that the stopping rule needs.")
    if plan.is_diluted:
        sentences.append("Each arm is a mixture of those who take each treatment, and is analysed as randomised.")
    if plan.spec.loss:
        sentences.append("The number to randomise takes missing outcomes to be unrelated to the arm and the outcome.")
    yield Method("Size and power.", " ".join(sentences), (source,))
    if each.role == "primary" and (text := own_power_method(each)):
        yield Method("Power of the test itself.", text)


def _analysis(each: Comparison) -> Iterator[Method]:
    method, words = each.method, words_of(each)
    sentences = [*_estimate_and_test(each), *_allowed_for(method), *_who_was_analysed(method, words)]
    sources: tuple[str, ...] = ()
    measure = words.scale.measure
    followed = CONDITIONAL_MEANS if measure.impute and measure.imputes_means else words.conventions
    if method.estimate and method.population != "unknown" and followed:
        conventions, source = followed
        sentences.append(conventions)
        sources = (source,)
    if sentences:
        lead = "Primary analysis." if each.whole.is_one_comparison else "Analysis."
        yield Method(lead, " ".join(sentences), sources)


def _estimate_and_test(each: Comparison) -> Iterator[str]:
    method, fit, words = each.method, each.now.fit, words_of(each)
    if method.estimate:
        yield f"The {words.measure} comes from the {method.estimate.name}."
    if words.as_efficacy:
        yield f"Vaccine efficacy is one minus the {words.scale.measure.label}."
    if method.test:
        yield f"The p-value comes from the {method.test.name}."
    if method.textbook_level:
        yield (
            "That test rests on the model's assumptions, as the plan asks. With the spread seen, its type I "
            f"error is about {error_rate(round(method.textbook_level, 3))}, not {error_rate(each.plan.alpha)}."
        )
    if fit.recipe:
        yield fit.recipe
    if fit.fisher_p is not None:
        yield (
            "Its two-sided p-value sums the tables that are no likelier than the one seen. The verdict and the "
            "interval rest on the one-sided p-value, and z is the normal quantile of that."
        )
    elif fit.tails and fit.by_score:
        yield "Its two-sided p-value is twice the one-sided, and z is the normal quantile of the latter."
    if fit.tails and words.exact_interval:
        yield words.exact_interval
    elif fit.by_score and (fit.interval or fit.unadjusted_inverts_test):
        yield "The interval holds the effects which that test does not reject."
    elif fit.interval and fit.z_against:
        yield "The interval uses the same t distribution, and z is the normal quantile of the one-sided p-value."


def _allowed_for(method: AnalysisMethod) -> Iterator[str]:
    estimate, second, test = method.estimate, method.second_estimate, method.test
    if estimate is None:
        return
    if estimate.strata:
        yield f"The estimate is stratified by {fmt.listed(estimate.strata)}."
    if estimate.covariates:
        yield f"The estimate is adjusted for {fmt.listed(estimate.covariates)}."
        if test and not test.covariates:
            yield "The test takes no covariates."
    if second:
        yield (
            "Like the test, the estimate takes no covariates. A second estimate, adjusted for "
            f"{fmt.listed(second.covariates)}, comes from the {second.name}."
        )
    if estimate.strata:
        yield "Patients with no recorded stratum are kept, in a stratum of their own."
    if estimate.covariates or second:
        yield "A missing covariate is given an indicator of its own."


def _who_was_analysed(method: AnalysisMethod, words: Words) -> Iterator[str]:
    if method.population == "unknown":
        return
    left_out = imputation_clause(words) or f"patients with {words.left_out} are counted and left out"
    if method.is_intention_to_treat:
        yield f"Analysis is by intention to treat; {left_out}."
    elif words.one_arm:
        yield f"{fmt.capitalised(left_out)}."
    else:
        yield f"Analysis is by the arm randomised; {left_out}."
    if method.population == "baseline":
        yield "The population is defined by what was known at baseline."
    elif method.population == "selected":
        yield _selection(method.selected_by, words)


def _selection(columns: Sequence[str], words: Words) -> str:
    labels = words.study.data.subjects.labels if words.study.data else {}
    titles = fmt.listed([f"“{labels.get(column) or column_title(column)}”" for column in columns])
    text = f"Only the patients selected by {titles} are analysed. That population may have been chosen after"
    if words.one_arm:
        return f"{text} treatment began."
    return f"{text} randomisation, so its arms need not be comparable."


def _calendar(trial: PlannedTrial) -> Iterator[Method]:
    if trial.calendar is None:
        return
    text = (
        "The expected events assume even accrual at each planned rate, and constant hazards of the event and of "
        "dropout. A competing event is allowed for only as dropout. Patients are rounded up, and a month is a twelfth "
        "of 365.25 days. Each date is when the expected count reaches its target, so the real one varies by chance."
    )
    if len(trial.whole.treatment_arms) > 1:
        text += " Every treatment is taken to have the same effect, and to stay open to the end."
    yield Method("Calendar.", text)


def _monitoring(each: PlannedComparison) -> Iterator[Method]:
    spec, monitored_for = each.plan.spec, each.method.monitored_for
    rules = {}
    if spec.efficacy and "efficacy" in monitored_for:
        rules[words_of(each).efficacy] = spec.efficacy
    if spec.futility and "futility" in monitored_for:
        rules["futility"] = spec.futility
    if rules:
        yield _boundaries(each, rules)
    if "harm" in monitored_for:
        yield _harm(each)


def _boundaries(each: PlannedComparison, rules: Mapping[str, RuleSpec]) -> Method:
    """`rules` are by what each is for."""
    named = ", and for ".join(f"{aim} by {rule_in_words(each, rule)}" for aim, rule in rules.items())
    sources = tuple(dict.fromkeys(_RULE_SOURCES.get(rule.rule, "Jennison 2000") for rule in rules.values()))
    if each.method.lacks_sizes:
        text = f"The plan is to monitor for {named}. That could not be applied, for want of the sizes that it needs."
        return Method("Boundaries.", text, sources)
    sentences = [f"The trial is monitored for {named}.", *_how_applied(each, rules.values()), *_spent_by(each)]
    if level := each.method.rule_level:
        sentences.append(
            f"As written, the rule's type I error is {error_rate(level)}, not {error_rate(each.plan.alpha)}."
        )
    if words_of(each).one_arm or each.plan.counts:
        sentences.append("Crossing probabilities are exact.")
    else:
        sentences.append("Crossing probabilities come from numerical integration.")
    return Method("Boundaries.", " ".join(sentences), sources)


def _how_applied(each: PlannedComparison, rules: Iterable[RuleSpec]) -> Iterator[str]:
    plan = each.plan
    if plan.is_open_ended:
        yield (
            "There is no maximum size, so the boundaries are applied as written. The alpha spent is the chance, "
            "under the null value, of crossing one at any look held, given those looks' own information."
        )
    elif each.kind.is_by_arm:
        yield "Boundaries are set at the information observed, and earlier ones never move."
    if plan.scale.measure.is_exact and any(rule.probability is None and not rule.events for rule in rules):
        yield "A boundary on the z scale is met when the exact p-value reaches its nominal level."
    if plan.counts and plan.counts.is_split:
        yield (
            "Given their total, the events are taken to split binomially, by the ratio of the rates and of the "
            "times at risk. Each look uses its own times at risk; predictions and adjusted results use the latest."
        )


def _spent_by(each: PlannedComparison) -> Iterator[str]:
    plan, whole, unit = each.plan, each.whole, words_of(each).unit
    if lender := lender_of(whole, each.question.endpoint):
        yield f"Alpha is spent by the information on “{whole.endpoints.get(lender, whole.endpoint).name}”."
    elif plan.by_precision:
        yield (
            "A look's share of the information is the precision that it has reached over that planned, not its "
            f"share of the {unit}. An interim look that gains no precision has no efficacy boundary."
        )
    elif wants_precision(plan.spec, plan.scale) and not plan.is_open_ended:
        yield (
            "No precision was planned, so a look's share of the information is taken to be its share of the "
            f"{unit}. For this outcome that is only a rough guide."
        )


def _harm(each: PlannedComparison) -> Method:
    rule = harm_rule_in_words(each)
    text = f"The rule for harm is {rule}. It is worked out alone, and moves no other boundary or interval."
    if each.plan.harm_design is None:
        text += (
            " The chance is the binomial tail, with each arm's share of the cases set by its time at risk where "
            "that is known, and otherwise by the allocation. Cases on the same day count together."
        )
    return Method("Harm.", text)


def _multiplicity(trial: PlannedTrial) -> Method:
    spec, text = trial.whole.design.multiplicity, procedure_sentence(trial.whole)
    sources: tuple[str, ...] = ()
    if spec and spec.procedure == "dunnett":
        text += (
            " The boundary comes from the joint normal distribution of the comparisons at the planned allocation, "
            "with no step down; at a look it is set by the open arm with the least information. Where arms "
            "share only some of their controls, the correlation is that of the two which share least."
        )
        sources = ("Dunnett 1955", "Magirr 2012")
    elif spec:
        text += " An adjusted p-value is the least overall alpha at which its hypothesis would be rejected."
        if any(len(each.plan.spec.timing) > 1 for each in trial.comparisons):
            text += (
                " Each hypothesis has the boundaries of the alpha that it holds. The procedure is run on sequential "
                "p-values, each the least alpha at which any look so far would have crossed, so an earlier look "
                "counts when alpha arrives later."
            )
        sources = ("Holm 1979", "Maurer 2013") if spec.procedure == "holm" else ("Maurer 2013",)
    if trial.kind.is_by_arm:
        text += " No estimate or nominal interval allows for the number of comparisons."
    return Method("Several comparisons.", text, sources)


def _arms(trial: PlannedTrial) -> Iterator[Method]:
    arms = trial.whole.treatment_arms
    if len(arms) == 1:
        return
    text = "Each treatment is compared with control on those two arms alone."
    if any(arm.opened or arm.closed for arm in arms.values()):
        text += " An arm with dates is compared only with the controls who were randomised while it was open."
    dropped = [
        f"{arms[key].name} after look {number}"
        for number, look in enumerate(trial.whole.looks, 1)
        for key in look.dropped
    ]
    if dropped and trial.kind.is_by_arm:
        text += (
            f" The committee dropped {fmt.listed(dropped)}. A dropped arm keeps its last test; anything learnt "
            "of its patients afterwards is follow-up, and is not tested again."
        )
    yield Method("Arms.", text)


def _changes_of_plan(each: PlannedComparison) -> Iterator[Method]:
    plan = each.plan
    if each.kind.is_pooled or each.kind.is_coded:
        return
    if plan.spec.reestimation:
        text = "The size may be raised at the last interim test, if conditional power at the trend is promising."
        yield Method("Re-estimation.", text, ("Mehta 2011",))
    if rule := accrual_rule_in_words(each):
        yield Method("Stopping accrual.", f"{rule} {accrual_error_sentence(each)}", ("Saville 2014",))
    if plan.first_by_arm:
        text = (
            "The size was amended with knowledge of the arms. The test weights each stage's own z as the earlier plan "
            "did, and keeps that plan's boundaries. The repeated and adjusted intervals invert it."
        )
        yield Method("Amendments.", text, ("Cui 1999",))
    elif plan.before:
        text = (
            "The plan was amended. The boundaries already used stand, and later looks spend what the amended plan "
            "allows, less what was spent."
        )
        yield Method("Amendments.", text)


def _sequential_inference(each: Comparison) -> Iterator[Method]:
    monitoring = each.monitoring
    if monitoring is None or not (monitoring.has_repeated_intervals and each.has_own_rule):
        return
    monitored_for = each.method.monitored_for
    if "efficacy" in monitored_for:
        text = (
            "A repeated interval holds the effects that the look's boundary would not reject. It inverts the statistic "
            "that is monitored, worked out afresh at each effect, so it always agrees with the boundary."
        )
        yield Method("Repeated intervals.", text, ("Jennison 2000",))
    if each.kind.has_ended and each.plan.has_rule and (adjusted := monitoring.adjusted):
        results = "p-value" if adjusted.median_unbiased is None else "p-value, median-unbiased estimate"
        text = (
            f"The adjusted {results} and interval use the stage-wise ordering, at the look where the trial ended. "
            "A boundary that was crossed and overruled is left out of that ordering."
        )
        yield Method("After stopping.", text, ("Jennison 2000",))
    elif each.kind.holds_predictions and monitoring.has_conditional_power:
        text = (
            "Conditional power is the chance of crossing the boundary at any look still planned, if the rest of "
            "the data follow a stated effect."
        )
        if (futility := each.plan.spec.futility) and not futility.binding:
            text += " Non-binding futility is ignored."
        yield Method("Conditional power.", text)


def _other_analyses(trial: TrialAtLook) -> Iterator[Method]:
    if not isinstance(trial, Analysis) or not (shown := [each for each in trial.variants if not each.main.is_withheld]):
        return
    planned = {True: "Pre-specified", False: "Not pre-specified", None: "Not stated to be pre-specified"}
    sentences = [
        "Each other analysis repeats a main one, with the changes listed beside its result. Their intervals and "
        "p-values are nominal, and none spends any error."
    ]
    for status, label in planned.items():
        if names := list(dict.fromkeys(f"“{each.name}”" for each in shown if each.spec.prespecified is status)):
            sentences.append(f"{label}: {fmt.listed(names)}.")
    yield Method("Other analyses.", " ".join(sentences))


def _secondary(trial: TrialAtLook) -> Iterator[Method]:
    data, cohort = trial.whole.data, trial.cohort
    if data is None or cohort is None:
        return
    if any(cohort.variables[name].numbers is not None for name in data.subjects.baseline):
        yield Method("Baseline.", "A median or quartile that falls exactly between two values is their mean.")
    if words_of(trial.first).one_arm:
        return
    if data.subjects.subgroups and trial.first.now.spec.is_from_data:
        trend = ""
        if any(found and found.trend_p is not None for found in trial.first.subgroups.values()):
            trend = " The test for trend is of the levels' estimates on their ranks, weighted by precision."
        yield Method(
            "Subgroups.",
            "For subgroups, the primary model is fitted within each level, and a Wald test compares the estimates; "
            "where a level has no estimate, a score test keeps it in. A measurement with no stated cuts is split at "
            "its median, which goes with the lower half." + trend,
        )
    if cohort.adverse_events:
        yield Method(
            "Safety.",
            f"For adverse events, patients are counted, not events, among {safety_population(trial)}. "
            "Risk differences have score intervals. A signal is a difference whose interval excludes zero; the number "
            "expected by chance is exact, given how many patients had each event.",
            ("Miettinen 1985",),
        )
    if cohort.measurements:
        yield Method(
            "Laboratory values and vital signs.",
            "A result counts if it came after the first dose, or failing that randomisation: on a later day or, where "
            "both have a time, later that day. It must be dated by the cut-off, and is held against its own "
            "normal range. The shares of patients newly outside the range are "
            "compared by score intervals, and each patient's mean change from baseline by Welch's test.",
            ("Miettinen 1985",),
        )
