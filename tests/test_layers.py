"""What the shape of the package promises: a new field is held back, and a new outcome needs only its own modules."""

import ast
import re
from dataclasses import field, make_dataclass, replace

import pytest
from pydantic import create_model
from support import BASE, ROOT, example, report, with_open_outcomes, words_of, write_trial

from reportgen import InputError
from reportgen.analysis import _pooled
from reportgen.data import patients_at_looks
from reportgen.outcomes import MEASURES, Measure
from reportgen.outcomes._measure import DATED
from reportgen.sections import _load
from reportgen.sections._words import Words
from reportgen.sections.outcomes import _WORDS
from reportgen.stats.estimation import Arm, compare_means
from reportgen.trial import Source, load_trial


def with_secret(record):
    wider = make_dataclass("Wider", [("secret", object, field(default=None))], bases=(type(record),), frozen=True)
    return wider(**vars(record), secret="by arm")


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
        return create_model("Wider", __base__=type(model), secret=(object, None))(**dict(model), secret="by arm")

    pooled = _pooled.PooledTrial.of(widened(study.model_copy(update={"looks": tuple(map(widened, study.looks))})))
    cohort = pooled.now.cohort
    records = [
        pooled.study,
        *pooled.study.looks,
        cohort,
        cohort.outcomes,
        cohort.adverse_events,
        cohort.variables["AGE"],
    ]
    assert [getattr(record, "secret", None) for record in records] == [None] * len(records)
    assert cohort.outcomes.known.any() and len(cohort.adverse_events.term)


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
    assert _load.load_open(with_open_outcomes(trial)).now.total.mean == pytest.approx(5)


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
