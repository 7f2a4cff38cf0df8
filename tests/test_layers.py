"""What the shape of the package promises: a new field is held back, and a new outcome needs only its own modules."""

import ast
import re
import subprocess
import sys
from dataclasses import field, is_dataclass, make_dataclass, replace
from functools import cache

import pytest
from pydantic import BaseModel, Field, create_model
from support import BASE, PARAMS, ROOT, example, report, with_open_outcomes, words_of, write_trial

from reportgen import InputError
from reportgen._kinds import INTERIM
from reportgen.analysis import CodedTrial, TrialAtLook, arms_to_code
from reportgen.analysis.blind import _pooled
from reportgen.data import patients_at_looks
from reportgen.outcomes import MEASURES, Measure
from reportgen.outcomes._measure import DATED
from reportgen.sections import _load
from reportgen.sections._words import Words
from reportgen.sections.outcomes import _WORDS
from reportgen.stats.estimation import Arm, compare_means
from reportgen.trial import Source, first_plans, load_trial


@cache
def wider(kind):
    if issubclass(kind, BaseModel):
        return create_model("Wider", __base__=kind, secret=(object, Field(None, exclude=True)))
    return make_dataclass("Wider", [("secret", object, field(default=None))], bases=(kind,), frozen=True)


def with_secret(record):
    return wider(type(record))(**vars(record), secret="by arm")


def test_the_pooled_view_holds_back_a_new_field_at_every_level(tmp_path, monkeypatch):
    study = load_trial(with_open_outcomes(write_trial(tmp_path, example("simulated-adam")))).study()
    cuts = []
    for patients in patients_at_looks(study):
        cohort = patients.cohort
        parts = {name: with_secret(getattr(cohort, name)) for name in ("outcomes", "adverse_events")}
        variables = {name: with_secret(variable) for name, variable in cohort.variables.items()}
        cuts.append(replace(patients, cohort=with_secret(replace(cohort, variables=variables, **parts))))
    monkeypatch.setattr(_pooled, "patients_at_looks", lambda study: cuts)

    def widened(model):
        return wider(type(model))(**dict(model), secret="by arm")

    pooled = _pooled.PooledTrial.of(widened(study.model_copy(update={"looks": tuple(map(widened, study.looks))})))
    cohort = pooled.cohort
    records = [
        pooled.whole,
        *pooled.whole.looks,
        cohort,
        cohort.outcomes,
        cohort.adverse_events,
        cohort.variables["AGE"],
    ]
    assert [getattr(record, "secret", None) for record in records] == [None] * len(records)
    assert cohort.outcomes.known.any() and len(cohort.adverse_events.term)


def with_secrets(value):
    """As if every record, at any depth, had gained a field."""
    if isinstance(value, BaseModel):
        fields = {name: with_secrets(item) for name, item in value}
        return wider(type(value)).model_construct(value.model_fields_set, **fields, secret="by arm")
    if is_dataclass(value):
        return wider(type(value))(**with_secrets(vars(value)), secret="by arm")
    if isinstance(value, dict):
        return {key: with_secrets(item) for key, item in value.items()}
    return type(value)(map(with_secrets, value)) if type(value) in (tuple, list) else value


def records_in(value, seen):
    if isinstance(value, BaseModel) or is_dataclass(value):
        if id(value) not in seen:
            seen.add(id(value))
            yield value
            yield from records_in([vars(value), getattr(value, "__pydantic_private__", None)], seen)
    elif isinstance(value, dict | tuple | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from records_in(item, seen)


TWO_ARMS = {
    "design": {"accrual": {"patients": 400, "start": "2020-01-01", "end": "2021-01-01"}},
    "looks": [{"control": {"events": 30, "exposure": 100}, "treatment": {"events": 20, "exposure": 100}}],
}
THREE_ARMS = {
    "trial": {"id": "t", "control": "Placebo", "treatments": {"low": "Low", "high": "High"}},
    "looks": [
        {
            "control": {"events": 30, "exposure": 100},
            "treatments": {"low": {"events": 25, "exposure": 100}, "high": {"events": 20, "exposure": 100}},
        }
    ],
}


@pytest.mark.parametrize("source", ["simulated-adam", "cgd-recurrent", TWO_ARMS, THREE_ARMS], ids=range(4))
def test_the_coded_view_holds_back_a_new_field_at_every_level(tmp_path, source):
    if isinstance(source, str):
        trial = load_trial(PARAMS / f"{source}.yaml")
    else:
        trial = load_trial(
            write_trial(tmp_path, {"format": 1, "endpoint": BASE["endpoint"], "trial": BASE["trial"]} | source)
        )
    study = trial.as_of(1).study()
    plans = first_plans(with_secrets(study).read_from(study.source))
    closed = TrialAtLook.of_patients(plans, with_secrets(patients_at_looks(study)), INTERIM)

    def secrets(view):
        return [type(record).__mro__[1] for record in records_in(view, set()) if getattr(record, "secret", None)]

    assert len(set(secrets(closed))) >= 5
    assert secrets(CodedTrial.coding(closed, arms_to_code(study))) == []


def test_checking_a_trial_loads_no_section():
    script = "import sys, reportgen.cli\ntry: reportgen.cli.main()\n"
    script += "finally: print('reportgen.run._vetting' in sys.modules, 'reportgen.sections' in sys.modules)"
    command = [sys.executable, "-c", script, "check", PARAMS / "simulated-adam.yaml"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.endswith("True False\n")


def test_an_error_quotes_only_the_harmless_keys_of_a_look():
    def message(key):
        return str(Source("trial.yaml").problem(("looks", 0, key), "expected a number; found '0.73x'"))

    assert "0.73" in message("size")
    assert "0.73" not in message("a_key_added_later")


@pytest.mark.parametrize("look", ["0.73", "{estimate 0.73}", "{estimate: 0,73, size: 9}", "{se: 0.73x, estimate: 1}"])
def test_a_mistyped_look_is_not_quoted(tmp_path, look):
    path = tmp_path / "trial.yaml"
    path.write_text(f"format: 1\ntrial: {BASE['trial']}\nendpoint: {BASE['endpoint']}\nlooks: [{look}]\n")
    with pytest.raises(InputError) as raised:
        load_trial(path)
    assert all(problem.line == 4 and "73" not in problem.place + problem.cause for problem in raised.value.problems)


class Doubled(Measure):
    """Twice the difference in means."""

    planning_key = "sd"
    summary_keys, column_keys = (("mean", "sd", "n"), ()), (("value",), DATED)

    def arm_variances(self, design):
        return 4 * design.sd**2, 4 * design.sd**2

    def compare(self, control, treatment, null):
        return compare_means(control, treatment, null)

    def _summary(self, values, times):
        return Arm(len(values), mean=2 * values.mean(), sd=2 * values.std(ddof=1))


class DoubledWords(Words):
    outcome, quantity = Doubled, "twice the mean is"


def test_an_outcome_needs_only_a_measure_and_its_words(tmp_path, monkeypatch):
    # The schema's list of names is fixed on import, so the new outcome borrows one.
    monkeypatch.setitem(MEASURES, "mean_difference", Doubled("doubled difference", False))
    monkeypatch.setitem(_WORDS, Doubled, DoubledWords)
    rows = [f"{i},{'AB'[i % 2]},{i % 2 + i // 2 % 5},{'MF'[i // 20]}" for i in range(40)]
    (tmp_path / "data.csv").write_text("\n".join(["id,arm,y,sex", *rows]))
    subjects = {"file": "data.csv", "id": "id", "arm": "arm", "arms": {"control": "A", "treatment": "B"}}
    trial = write_trial(
        tmp_path,
        endpoint={"name": "Score", "measure": "mean_difference", "benefit": "higher"},
        design={"sd": 1.5, "alternative": 2, "timing": [0.5, 1], "efficacy": {"rule": "unified", "shape": 1}},
        data={"subjects": subjects | {"subgroups": ["sex"]}, "outcome": {"value": "y"}},
        looks=[{}],
    )
    closed = report("interim", trial)
    results = closed.values["results"]
    assert results["estimate"] == results["subgroups"]["sex"]["levels"]["F"]["estimate"] == pytest.approx(2)
    assert closed.values["interpretation"]["priors"]["reference"]["median"] == pytest.approx(2)
    assert "twice the mean is 2.00 higher with New" in words_of(closed.items())
    assert _load.load_open(with_open_outcomes(trial)).first.now.total.mean == pytest.approx(5)


def test_beliefs_do_not_serve_one_comparisons_posterior_for_another(tmp_path):
    (good, beliefs), (bad, _) = (
        _load.load_interim(write_trial(tmp_path, looks=[{"estimate": ratio, "size": 100}])) for ratio in (0.5, 2)
    )
    assert beliefs.after(good.now)[0].median == pytest.approx(-beliefs.after(bad.now)[0].median)
    assert beliefs.after(good.now)[0].median > 0


def imports_in(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_layer_imports_what_is_private_to_another():
    """The private modules at the top of the package are no layer's, and serve all."""
    package, reached = ROOT / "reportgen", []
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0]
        for top, layer, *rest in (name.split(".") for name in imports_in(path) if name.startswith("reportgen.")):
            if layer != own and any(re.match("_[^_]", part) for part in rest):
                reached.append(f"{path.name} imports {'.'.join([top, layer, *rest])}")
    assert reached == []
