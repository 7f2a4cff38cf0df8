"""A portfolio's results.json, in its two halves, and the same numbers as one table."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from reportgen.analysis import LeftOut, Member, Portfolio
from reportgen.analysis.beliefs import PortfolioBeliefs, Reading
from reportgen.results_json._comparisons import comparison_values
from reportgen.results_json._design import endpoint_values
from reportgen.results_json.interpretation import prior_values

Values = dict[str, Any]


def portfolio_values(portfolio: Portfolio) -> Values:
    queries: list[Values] = [
        {
            "key": query.key,
            "text": f"{each.id}: {query.text}",
            "withholds": [each.id],
            "settled_by": _settled_by(each, query.key, query.remedy, query.answerable),
        }
        for each in portfolio.left_out
        for query in each.doubts
    ]
    queries += [{"key": query.key, "text": f"{each.id}: {query.text}"} for each, query in portfolio.open_queries]
    return {
        "trial": portfolio.spec.id,
        "report": "portfolio",
        "look": None,
        "queries": queries,
        "results": {
            "trials": {each.id: _member_values(each) for each in portfolio.members},
            "left_out": {each.id: each.reason for each in portfolio.left_out},
        },
    }


def _settled_by(trial: LeftOut, key: str, remedy: str, answerable: bool) -> str:
    text = f"Until then {trial.id} is left out. {remedy}"
    if not answerable:
        return text
    where = f"portfolio.answered: {{{trial.id}: {{{key}: ...}}}}"
    return f"{text} If the input is right, give the reason in {where}, or in a trial file's own look."


def _member_values(member: Member) -> Values:
    own = {"title": member.title, "endpoint": endpoint_values(member.comparison), "conclusion": member.conclusion}
    return own | comparison_values(member.comparison)


def beliefs_values(beliefs: PortfolioBeliefs) -> Values:
    return {
        "level": beliefs.level,
        "convinced": {name: asdict(beliefs.tally(name)) for name in beliefs.opinions},
        "trials": {each.member.id: _reading_values(each) for each in beliefs.readings},
    }


def _reading_values(reading: Reading) -> Values:
    comparison = reading.member.comparison
    return {
        "likelihood": "exact" if comparison.plan.scale.measure.arms == 1 or reading.is_exact else "normal",
        "priors": prior_values(comparison, reading.beliefs, in_depth=False),
        "dissenters": reading.dissenters,
    }


def portfolio_fingerprint(portfolio: Portfolio, beliefs: PortfolioBeliefs | None = None) -> str:
    """SHA-256 of the validated inputs."""
    return hashlib.sha256(json.dumps([portfolio.inputs(), beliefs and beliefs.inputs()]).encode()).hexdigest()


def portfolio_table(values: Mapping[str, Any]) -> Iterator[list[object]]:
    """From results.json: a heading, and a row for each trial under each prior. A user's notebook may lack any part."""
    own = ("id", "title", "measure", "estimate", "lower", "upper", "p", "conclusion")
    of_prior = ("p_benefit", "p_superior", "convinced_of")
    yield [*own, "prior", "median", "posterior_lower", "posterior_upper", *of_prior]
    for trial_id, found in values.get("results", {}).get("trials", {}).items():
        estimate = found["estimate"] if found["unadjusted_estimate"] is None else found["unadjusted_estimate"]
        start = [trial_id, found["title"], found["measure"], estimate, *(found["ci"] or (None, None))]
        start += [found["p"], found["conclusion"]]
        priors = values.get("interpretation", {}).get("trials", {}).get(trial_id, {}).get("priors") or {"": {}}
        for name, prior in priors.items():
            yield [
                *start,
                name,
                prior.get("median"),
                *(prior.get("interval") or (None, None)),
                *map(prior.get, of_prior),
            ]
