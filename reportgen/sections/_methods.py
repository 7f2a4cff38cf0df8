"""The methods behind a report's Design and Results, in words."""

import platform
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata

from reportgen import __version__
from reportgen.blocks import _format as fmt
from reportgen.sections._views import Analysis, Reported
from reportgen.sections.design._rules import rule_in_words

REFERENCES = {
    "Box 1980": (
        "Box GEP. Sampling and Bayes' inference in scientific modelling and robustness. J R Stat Soc A "
        "1980;143:383–430."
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
    "Sung 2005": (
        "Sung L, Hayden J, Greenberg ML, Koren G, Feldman BM, Tomlinson GA. Seven items were identified for inclusion "
        "when reporting a Bayesian analysis of a clinical study. J Clin Epidemiol 2005;58:261–8."
    ),
    "Emerson 2007": (
        "Emerson SS, Kittelson JM, Gillen DL. Bayesian evaluation of group sequential clinical trial designs. "
        "Stat Med 2007;26:1431–49."
    ),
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
    "Kittelson 1999": (
        "Kittelson JM, Emerson SS. A unifying family of group sequential test designs. Biometrics 1999;55:874–82."
    ),
    "Lan 1983": "Lan KKG, DeMets DL. Discrete sequential boundaries for clinical trials. Biometrika 1983;70:659–63.",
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


def software() -> str:
    packages = ", ".join(f"{name} {metadata.version(name)}" for name in ("NumPy", "SciPy", "Matplotlib"))
    return f"reportgen {__version__}, on Python {platform.python_version()} with {packages}"


def results_methods(subject: Reported) -> Iterator[Method]:
    plan, words = subject.plan, subject.words
    if isinstance(subject, Analysis):
        yield from _estimation(subject)
    elif subject.kind == "open":
        yield Method(
            "Blinding.",
            "This report was made from a view of the trial that has no arms in it, not by hiding parts of "
            "the closed report.",
        )
    elif plan.effect_design:
        basis = "the planned variance under the alternative" if plan.spec.control_rate else "the planned variance"
        yield Method(
            "Size and power.",
            f"The estimate of the {words.measure} is taken as "
            f"normal{', on the log scale,' * words.scale.measure.is_ratio} with {basis}.",
        )
    if plan.has_rule:
        rules = [rule for rule in (plan.spec.efficacy, plan.spec.futility) if rule]
        sources = {"spending": "Lan 1983", "unified": "Kittelson 1999"}
        named = [
            f"{kind} by {rule_in_words(subject, rule)}"
            for kind, rule in ((words.efficacy, plan.spec.efficacy), ("futility", plan.spec.futility))
            if rule
        ]
        held = " Boundaries are set at the information observed, and earlier ones never move." * isinstance(
            subject, Analysis
        )
        text = (
            f"The trial is monitored for {', and for '.join(named)}.{held} Crossing probabilities "
            f"{'are exact' if words.one_arm else 'come from numerical integration'}."
        )
        yield Method(
            "Boundaries.", text, tuple(dict.fromkeys(sources.get(rule.rule, "Jennison 2000") for rule in rules))
        )
    if isinstance(subject, Analysis):
        yield from _sequential_inference(subject)
        yield from _secondary(subject)


def _estimation(analysis: Analysis) -> Iterator[Method]:
    look, outcome = analysis.now, analysis.study.data and analysis.study.data.outcome
    fit, text = look.fit, ""
    if fit.estimator:
        text = f"The {analysis.words.measure} comes from the {fit.estimator}."
    if fit.test:
        text += f" The p-value comes from the {fit.test}."
    cox = "Cox" in fit.estimator
    if look.spec._from_data and outcome and look.patients:
        for verb, names in (("stratified by", outcome.strata), ("adjusted for", outcome.adjust_for)):
            if names:
                text += (
                    f" The estimate is {verb} "
                    f"{fmt.listed([look.patients.cohort.variables[name].label for name in names])}."
                )
        text += " A missing covariate is given an indicator of its own." * bool(outcome.adjust_for)
        text += " Analysis is by intention to treat; patients with no known outcome are counted and left out."
        text += " Ties are handled by Efron's method, and Kaplan-Meier intervals are log-log." * cox
    if text:
        yield Method("Primary analysis.", text.strip(), ("Cox 1972",) * cox)


def _sequential_inference(analysis: Analysis) -> Iterator[Method]:
    if (monitoring := analysis.monitoring) is None:
        return
    if analysis.plan.spec.efficacy:
        text = (
            "A repeated interval holds the effects that the look's boundary would not reject. It inverts the statistic "
            "that is monitored, so it always agrees with the boundary, though it may be centred a little off "
            "the estimate."
        )
        yield Method("Repeated intervals.", text, ("Jennison 2000",))
    if analysis.kind == "final" and analysis.plan.has_rule and monitoring.adjusted:
        text = (
            "The adjusted p-value, median-unbiased estimate and interval use the stage-wise ordering, at the "
            "look where the trial ended."
        )
        yield Method("After stopping.", text, ("Jennison 2000",))
    elif analysis.kind == "interim" and monitoring.full_information:
        text = (
            "Conditional power is the chance of crossing the boundary at any look still planned, if the rest of "
            "the data follow a stated effect."
        )
        yield Method(
            "Conditional power.",
            text
            + " Non-binding futility is ignored."
            * bool(analysis.plan.spec.futility and not analysis.plan.spec.futility.binding),
        )


def _secondary(analysis: Analysis) -> Iterator[Method]:
    data, cohort = analysis.study.data, analysis.now.cohort
    if data is None or cohort is None or analysis.words.one_arm:
        return
    if data.subjects.subgroups and analysis.now.spec._from_data:
        yield Method(
            "Subgroups.",
            "For subgroups, the primary model is fitted within each level, and a Wald test compares the estimates. A "
            "measurement is split at its median.",
        )
    if cohort.adverse_events:
        yield Method(
            "Safety.",
            "For adverse events, patients are counted, not events, in the arm to which they were randomised. "
            "Risk differences "
            "have score intervals.",
            ("Miettinen 1985",),
        )
