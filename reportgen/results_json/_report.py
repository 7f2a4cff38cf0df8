"""The whole of results.json, but for the Interpretation."""

import hashlib
import json
from dataclasses import asdict

from reportgen._query import Query
from reportgen.analysis import PlannedTrial, PooledTrial, Request, TrialAtLook
from reportgen.data import SUBJECTS
from reportgen.results_json._comparisons import comparisons_values, requested_values
from reportgen.results_json._conduct import conduct_values, pooled_values
from reportgen.results_json._design import design_values, endpoint_values
from reportgen.results_json._safety import safety_values


def report_values(trial: PlannedTrial) -> dict[str, object]:
    """Every key that this kind of report has from the trial alone. What is not finite is written as null."""
    values: dict[str, object] = {
        "trial": trial.whole.trial.id,
        "report": "rehearsal" if trial.first.study.is_rehearsal else trial.kind.name,
        "look": trial.look_number or None,
    }
    if trial.is_review:
        values["review"] = trial.whole.looks[-1].review
    if trial.kind.has_ended:
        values["endpoint"] = endpoint_values(trial.first)
    values["queries"] = [_query_values(query, trial) for query in trial.open_queries]
    if isinstance(trial, TrialAtLook):
        values["results"] = comparisons_values(trial) | conduct_values(trial) | safety_values(trial.review)
    elif isinstance(trial, PooledTrial):
        review = trial.review if trial.whole.report.open.safety else None
        values["results"] = pooled_values(trial) | conduct_values(trial) | safety_values(review)
    if trial.rows and isinstance(results := values.get("results"), dict):
        results["rows"] = {file: asdict(rows) for file, rows in trial.rows.items()}
    # A coded trial's plans are stand-ins, with nothing that depends on which arm is the treatment.
    if not trial.kind.is_coded:
        values["design"] = design_values(trial)
    return values


def request_values(request: Request) -> dict[str, object]:
    analysis = request.analysis
    doubts = [query for query in analysis.open_queries if any(query in each.main.doubts for each in request.variants)]
    return {
        "format": 1,
        "trial": analysis.whole.trial.id,
        "report": "request",
        "look": analysis.look_number,
        "queries": [_query_values(query, analysis) for query in doubts],
        "results": requested_values(request),
    }


def _query_values(query: Query, trial: PlannedTrial) -> dict[str, object]:
    values: dict[str, object] = {"key": query.key, "text": query.text}
    comparisons = trial.comparisons if isinstance(trial, TrialAtLook) else ()
    withheld = [str(each.question) for each in comparisons if query in each.doubts]
    withheld += [f"tables/{file}" for file in trial.withheld_files if {file, SUBJECTS} & set(query.tables)]
    if withheld:
        values |= {"withholds": withheld, "settled_by": query.settled_by}
    return values


def fingerprint_of(trial: PlannedTrial, interpretation: object = None) -> str:
    """SHA-256 of the validated inputs that a report used. `interpretation` has those of the beliefs, if it used any."""
    inputs = trial.inputs()
    if interpretation is not None:
        inputs["interpretation"] = interpretation
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()
