"""A portfolio's methods and provenance."""

from collections import Counter

from reportgen.analysis import Look, Portfolio
from reportgen.analysis.beliefs import FEW_EVENTS, PortfolioBeliefs
from reportgen.blocks import Block, Group, Note, References, facts
from reportgen.blocks import format as fmt
from reportgen.results_json.portfolio import portfolio_fingerprint
from reportgen.sections._words import level_name
from reportgen.sections.interpretation._opinions import likelihood_name
from reportgen.sections.methods import REFERENCES, software

_NO_ALLOWANCE = "Harm is judged by the other tail of the test. No allowance is made for the number of trials."


def _with_counts(found: Counter[str]) -> str:
    return "; ".join(f"{what} ({fmt.counted(count, 'trials')})" for what, count in found.most_common())


def _interval_name(look: Look) -> str:
    if look.spec.nominal_ci:
        return "as supplied"
    return "the effects that the test does not reject" if look.fit.interval else "from the standard error"


def methods(portfolio: Portfolio, beliefs: PortfolioBeliefs) -> Block:
    """How the trials were analysed, with the number that each method served."""
    comparisons = [each.comparison for each in portfolio.members]
    fits = [each.now.fit for each in comparisons]
    estimators = Counter(f"the {fit.estimator}" for fit in fits if fit.estimate is not None)
    intervals = Counter(_interval_name(each.now) for each in comparisons if each.now.centre_interval)
    tests = Counter(f"the {fit.test}" for fit in fits if fit.z is not None)
    levels = Counter(
        f"{level_name(each.plan.alpha)}, {'two' if each.plan.sides == 2 else 'one'}-sided" for each in comparisons
    )
    used = [("Estimates", estimators), ("Intervals", intervals), ("Tests", tests), ("Levels", levels)]
    results = " ".join(f"{name}: {_with_counts(found)}." for name, found in used if found)

    bases = [each.beliefs.basis(each.member.comparison.now) for each in beliefs.readings]
    interpretation = (
        "Each prior is updated by each trial separately, by Bayes' theorem (Spiegelhalter 1994). The likelihood is "
        "normal about the estimate, with its standard error, and on the log scale for a ratio."
    )
    if exact := Counter(likelihood_name(basis.exact) for basis in bases if basis.exact):
        interpretation += (
            f" Where that would be too rough, as when an arm has {FEW_EVENTS} events or fewer, or where it was asked "
            f"for, the posterior rests on {_with_counts(exact)}."
        )
    if any(opinion.spec.is_on_rates for opinion in beliefs.opinions.values()):
        interpretation += " A beta prior is updated by each arm's counts."
    interpretation += (
        " A flat prior may differ from a test near the line, since the two rest on different approximations."
    )
    return Group(
        Note(f"{results} {_NO_ALLOWANCE}", "For the Results."),
        Note(interpretation, "For the Interpretation."),
        References([REFERENCES["Spiegelhalter 1994"]]),
    )


def provenance(portfolio: Portfolio, beliefs: PortfolioBeliefs) -> Block:
    """The fingerprint of the inputs, and the software."""
    fingerprint = portfolio_fingerprint(portfolio, beliefs)
    beside = "portfolio.csv and results.json have its numbers at full precision, and manifest.json its checksums."
    shown = " ".join(fingerprint[start : start + 4] for start in range(0, 24, 4))
    pairs = [
        ("Fingerprint", f"{shown} (SHA-256 of the validated inputs that this report used)"),
        ("Software", software()),
        ("Beside this report", beside),
    ]
    return Group(facts(pairs), values={"fingerprint": fingerprint})
