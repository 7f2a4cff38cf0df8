"""The public functions of `reportgen.stats`: their examples, what they convert, and what they refuse."""

import doctest
import inspect
import math
import sys
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from statsmodels.duration.survfunc import survdiff

from reportgen import stats
from reportgen.stats import bayes, decision, estimation, multiplicity, predictive, sequential
from reportgen.stats.estimation import Arm

PUBLIC = {
    "bayes": """Beta Beta.predict Beta.update Equivalence Equivalence.chances Mixture.update Normal Normal.interval
        Normal.update lump meta_analysis mixture sceptical truncated_normal""",
    "decision": "Policy.action Policy.simulate Prices solve_policy",
    "estimation": """Arm compare_by_model compare_means compare_proportions compare_rates compare_survival
        difference_interval kaplan_meier mantel_haenszel""",
    "multiplicity": """DunnettDesign DunnettDesign.p_values Graph Graph.fixed_sequence Graph.holm Graph.test
        Graph.without dunnett_design sequential_p_values""",
    "predictive": "CountBoundaries CountBoundaries.crossing",
    "sequential": """Boundaries.crossed Boundaries.without_futility ConditionalPower Design.at_looks Design.crossing
        Fixed HaybittlePeto PosteriorProbability PredictiveProbability Spending StoppingRule Unified
        adjusted_inference calibrate_handicap conditional_power repeated_interval solve_design""",
}


@pytest.mark.parametrize("name", [f"{package}.{name}" for package, names in PUBLIC.items() for name in names.split()])
def test_each_public_name_documents_its_arguments_with_an_example_that_runs(name):
    public = reduce(getattr, name.split("."), stats)
    text = inspect.getdoc(public)
    if public is not multiplicity.DunnettDesign:  # which only `dunnett_design` makes
        assert [p for p in inspect.signature(public).parameters if p != "self" and f"    {p}: " not in text] == []
    assert inspect.isclass(public) or "Returns:" in text
    example = doctest.DocTestParser().get_doctest(text, dict(vars(sys.modules[public.__module__])), name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


FORMS = {
    "integers": lambda values: values.astype(int),
    "floats": lambda values: values.astype(float),
    "list": lambda values: values.astype(int).tolist(),
    "series": lambda values: pd.Series(values.astype(float), index=np.arange(len(values))[::-1] + 7),
    "nullable": lambda values: pd.Series(values.astype(int), dtype="Int64"),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_patients_may_come_in_any_form(form):
    rng, treated = np.random.default_rng(1), np.arange(200) % 2 == 1
    time, event = np.ceil(100 * rng.exponential(np.where(treated, 2, 1))), rng.random(200) < 0.7
    strata, age = rng.integers(0, 3, 200), rng.integers(20, 80, 200)
    sites = pd.Series(np.array(["north", "south", "west"])[strata])

    fit = estimation.compare_survival(form(time), form(event), form(treated), strata=sites, covariates=form(age))
    assert fit.z == approx(-math.sqrt(survdiff(time, event, treated, strata=strata)[0]))
    plain = estimation.compare_survival(time, event, treated, strata=strata, covariates=age[:, None])
    assert fit.estimate == approx(plain.estimate)
    assert estimation.kaplan_meier(form(time), form(event)).median == estimation.kaplan_meier(time, event).median
    common = estimation.mantel_haenszel(form(event), form(treated), form(10 * strata - 5), "odds")
    assert common.z == approx(estimation.mantel_haenszel(event, treated, strata, "odds").z)
    risks = event[~treated].mean(), event[treated].mean()
    model = estimation.compare_by_model(form(event), form(treated), "logistic")
    assert math.exp(model.estimate) == approx(risks[1] / (1 - risks[1]) / (risks[0] / (1 - risks[0])))


def test_looks_in_a_series_are_taken_by_position():
    def series(*values):
        return pd.Series(values, index=range(len(values), 0, -1))

    rule = sequential.StoppingRule(series(0.5, 1), sequential.Fixed(series(2.8, 1.98)))
    assert sequential.solve_design(rule, 0.3).at_looks(series(0.4, 1), final=True).efficacy.tolist() == [2.8, 1.98]
    found = multiplicity.sequential_p_values(RULE, series(0.5, 1), series(1.0, 2.5), final=True)
    assert found == multiplicity.sequential_p_values(RULE, [0.5, 1], [1, 2.5], final=True)
    simon = predictive.CountBoundaries(series(10.0, 29.0), series(11, 6), series(1, 5))
    assert simon.crossing(series(0.1, 0.3)).power == approx([0.047, 0.805], abs=5e-4)


RULE = sequential.StoppingRule([0.5, 1], sequential.Spending())
DESIGN = sequential.solve_design(RULE, 0.3)
GRAPH = multiplicity.Graph.holm(["a", "b"])
PRIOR = bayes.Normal(0, 1)
NAN = math.nan
REFUSED = {
    "event must be 1 or 0.*2.0 at position 1": lambda: estimation.kaplan_meier([1, 2], [1, 2]),
    "event must be numbers, with none missing": lambda: estimation.kaplan_meier([1, 2], [1, NAN]),
    "event must be numbers": lambda: estimation.kaplan_meier([1, 2], pd.Series([True, None], dtype="boolean")),
    "time must be 0 or more.*-2": lambda: estimation.kaplan_meier([1, -2], [1, 0]),
    "time must be finite": lambda: estimation.kaplan_meier([1, math.inf], [1, 0]),
    "time must be numbers.*durations": lambda: estimation.kaplan_meier(pd.to_timedelta([1, 2], "D"), [1, 0]),
    "time must have one dimension": lambda: estimation.kaplan_meier([[1], [2]], [1, 0]),
    "time has 2, event has 2, treated has 1": lambda: estimation.compare_survival([1, 2], [1, 0], [1]),
    "treated must be numbers.*text": lambda: estimation.compare_survival([1, 2], [1, 0], ["drug", "placebo"]),
    "strata must be labels": lambda: estimation.compare_survival([1, 2], [1, 0], [1, 0], strata=["a", NAN]),
    "covariates must be finite": lambda: estimation.compare_survival([1, 2], [1, 0], [1, 0], covariates=[1, NAN]),
    "contrast must be one of": lambda: estimation.compare_proportions(Arm(9, 1), Arm(9, 2), "risk"),
    "control.events must be at most": lambda: estimation.compare_proportions(Arm(9, 10), Arm(9, 2), "odds"),
    "treatment.events must be given": lambda: estimation.compare_proportions(Arm(9, 1), Arm(9), "odds"),
    "null must be above -1": lambda: estimation.compare_proportions(Arm(9, 1), Arm(9, 2), "difference", 10),
    "control.sd must be": lambda: estimation.compare_means(Arm(9, mean=0, sd=-1), Arm(9, mean=0, sd=1)),
    "control.exposure must be": lambda: estimation.compare_rates(Arm(9, 1, exposure=-1), Arm(9, 1, exposure=1)),
    "outcome must be 1 or 0": lambda: estimation.compare_by_model([1, 2], [1, 0], "logistic"),
    "exposure is for": lambda: estimation.compare_by_model([1, 2], [1, 0], "linear", exposure=[1, 1]),
    "x1 must be at most n1": lambda: estimation.difference_interval([1, 2], 9, [1, 10], 9),
    r"shapes must match.*x1 has \(3,\)": lambda: estimation.difference_interval([1, 2], 9, [1, 2, 3], 9),
    "mean must be a finite number": lambda: bayes.Normal(NAN, 1),
    "sd must be.*'1'": lambda: bayes.Normal(0, "1"),
    "se must be.*above 0, but is -1": lambda: PRIOR.update(0.4, -1),
    "se must be.*above 0, but is 0": lambda: bayes.lump(0).update(0.4, 0),
    "level must be.*95": lambda: PRIOR.interval(95),
    "tail must be": lambda: bayes.sceptical(0.3, tail=0.95),
    "lower must be at most upper": lambda: bayes.Equivalence(1, 0),
    "lower must be below upper": lambda: bayes.truncated_normal(0, 1, 2, 1),
    "weights of components": lambda: bayes.mixture([(NAN, PRIOR)]),
    "ses must be above 0": lambda: bayes.meta_analysis([0, 1], [1, 0], 0.5),
    "estimates has 2, ses has 1": lambda: bayes.meta_analysis([0, 1], [1], 0.5),
    "a must be numbers": lambda: bayes.Beta(NAN, 1),
    "events must be at most the 12": lambda: bayes.Beta(30, 30).update(20, 12),
    "count must be a whole number": lambda: bayes.Beta(1, 1).predict(2.5),
    "loss must be": lambda: decision.Prices(1, NAN, 1),
    "stages must be at least 1": lambda: decision.solve_policy(PRIOR, 2, decision.Prices(1, 1, 1), 0),
    "truth must be rates from 0 to 1": lambda: predictive.CountBoundaries([10], [5], [4]).crossing(30),
    "sizes has 2, efficacy has 1": lambda: predictive.CountBoundaries([10, 20], [5], [1, 4]),
    "futility must be below efficacy": lambda: predictive.CountBoundaries([10, 29], [1, 5], [11, 6]),
    "sizes must not fall": lambda: predictive.CountBoundaries([29, 10], [6, 11], [1, 5]).crossing(0.3),
    "each of timing must be a number": lambda: sequential.StoppingRule([NAN, 1]),
    "efficacy must be of type Rule": lambda: sequential.StoppingRule([0.5, 1], "pocock"),
    "each of at must be at least 1": lambda: sequential.Spending(at=[0]),
    "probability must be": lambda: sequential.PosteriorProbability(97.5, PRIOR),
    "prior must be a prior": lambda: sequential.PredictiveProbability(0.1, bayes.Beta(1, 1)),
    "effect must be one of": lambda: sequential.ConditionalPower(0.2, "observed"),
    "alternative must be a finite": lambda: sequential.solve_design(RULE, NAN),
    "give an alternative": lambda: sequential.solve_design(RULE),
    "each of fractions must be": lambda: DESIGN.at_looks([0.5, NAN]),
    "effects must be numbers": lambda: DESIGN.crossing([0, NAN]),
    "z must be a number": lambda: DESIGN.boundaries.crossed(0, NAN),
    "look must have a later one": lambda: sequential.conditional_power(DESIGN.boundaries, 1, 2, [0]),
    "information must be": lambda: sequential.adjusted_inference(DESIGN.boundaries, 2, 0),
    "boundary must be": lambda: sequential.repeated_interval(2, 100, -3),
    "each of z must be a number": lambda: multiplicity.sequential_p_values(RULE, [0.5], [NAN]),
    "arms must be a whole number": lambda: multiplicity.dunnett_design(RULE, 0.3, arms=2.5),
    "the weights must be": lambda: multiplicity.Graph({"a": NAN}),
    "hypotheses must be.*differ": lambda: multiplicity.Graph.holm(["a", "a"]),
    "p-value of a in looks must be from 0 to 1": lambda: GRAPH.test([{"a": -2.1}]),
    "each name in looks must be one of 'a', 'b'": lambda: GRAPH.test([{"c": 0.1}]),
    "each of rejected must be one of": lambda: GRAPH.without("c"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_input_is_refused_with_its_name_and_the_cause(cause):
    with pytest.raises(ValueError, match=cause):
        REFUSED[cause]()
