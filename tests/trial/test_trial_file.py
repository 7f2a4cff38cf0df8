import json

import jsonschema
import pytest
from ruamel.yaml import YAML
from support import PARAMS, write_trial

from reportgen import InputError
from reportgen.run.planning import check
from reportgen.trial import load_trial, trial_schema

HEAD = "format: 1\ntrial: {id: t}\nendpoint: {name: Death, measure: hazard_ratio, benefit: lower}\n"


def load(tmp_path, text):
    (tmp_path / "t.yaml").write_text(text, "utf-8")
    check(tmp_path / "t.yaml")
    return load_trial(tmp_path / "t.yaml")


def problems(tmp_path, text):
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    return caught.value.problems


def test_values_are_read_as_typed(tmp_path):
    text = HEAD.replace("{id: t}", "{id: 010, control: no, treatment: 1e3}")
    trial = load(tmp_path, text + "design: {allocation: 2:1, alpha: 1e-3, sides: 1}")
    assert (trial.trial.id, trial.trial.control, trial.trial.treatment) == ("010", "no", "1e3")
    assert (trial.design.allocation, trial.design.alpha) == (2, 0.001)


def test_a_bare_null_is_the_null_hypothesis(tmp_path):
    rule = "{rule: conditional_power, probability: 0.9, effect: null}"
    trial = load(tmp_path, HEAD + f"design: {{size: 99, timing: [0.5, 1], efficacy: {rule}}}")
    assert trial.design.efficacy.effect == "null"


def test_every_error_comes_at_once_with_its_line(tmp_path):
    found = problems(
        tmp_path,
        HEAD
        + """design:
  alhpa: 0.05
  size: 100
  size: 200
  power: 0.01
  alternative: 1.4
looks:
  - {estimate: 0.5, ci: [0.6, 0.9], size: 50, cutoff: 2020-05-01}
  - {estimate: 0.5, size: 40, cutoff: 2020-04-01}
  - {estimate: 0.5, se: -1}
""",
    )
    expected = [
        (5, "did you mean 'alpha'"),
        (7, "given twice, first on line 6"),
        (8, "power above alpha"),
        (9, "not on the side of benefit"),
        (11, "contains the estimate"),
        (12, "after 2020-05-01"),
        (12, "at least the 50 events"),
        (13, "above 0"),
    ]
    assert len(found) == len(expected)
    for problem, (line, cause) in zip(found, expected, strict=True):
        assert (problem.line, problem.file) == (line, str(tmp_path / "t.yaml"))
        assert cause in problem.cause


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "design: {alpha: 5, sides: 1}", "below 1"),
        (HEAD + "design: {alpha: 0.05}", "both 'alpha' and 'sides'"),
        (HEAD + "design: {alternative: .nan}", "number"),
        (HEAD + "design: {size: 9, timing: [0.6, 0.5, 1]}", "rising"),
        (HEAD + "design: {efficacy: {rule: spending, function: pocock}}", "give 'size'"),
        (HEAD + "design: {size: 9, efficacy: {rule: spending, function: power}}", "needs a 'parameter'"),
        (HEAD + "design: {size: 9, timing: [0.5, 1], efficacy: {rule: fixed, z: [3]}}", "2 in all"),
        (
            HEAD.replace("hazard", "risk") + "looks: [{control: {events: 9, n: 5}, treatment: {events: 1, n: 5}}]",
            "no more events",
        ),
        (HEAD + "looks: [{estimate: 0.6, ci: [0.2, 0.62]}]", "far from the middle"),
        (HEAD + "looks: [{estimate: 0.6, ci: [0.55, 0.66], size: 20}]", "counts events"),
        (HEAD + "looks: [{estimate: 0.5}]", "needs 'se', 'ci' or 'size'"),
        (HEAD + "looks: [{estimate: -0.3, se: 0.1}]", "not its log"),
        (HEAD + "interpretation: {equivalence: [1, 0.8]}", "lower value first"),
        (HEAD + "interpretation: {priors: {s: {family: sceptical}}}", "design.alternative"),
        (HEAD.replace("id: t", "id: ../x"), "names a folder"),
        (HEAD.replace("format: 1", "format: 2"), "reads format 1"),
        (HEAD.replace(", benefit: lower", ""), "required"),
        (HEAD + "design:\n\talpha: 1", "not valid YAML"),
        (HEAD + "looks: !!python/object:os.system x", "tags"),
        ("", "empty"),
    ],
)
def test_bad_input_says_what_was_expected(tmp_path, text, cause):
    assert cause in " ".join(problem.cause for problem in problems(tmp_path, text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_endings_give_the_same_trial(tmp_path, encoding):
    text = HEAD.replace("{id: t}", "{id: t, title: Sjögren’s café – étude}")
    (tmp_path / "saved.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_trial(tmp_path / "saved.yaml").model_dump() == load(tmp_path, text).model_dump()


def test_bytes_that_windows_1252_lacks_are_refused(tmp_path):
    (tmp_path / "t.yaml").write_bytes(HEAD.replace("Death", "Úmrtí, ťažké").encode("cp1250"))
    with pytest.raises(InputError, match=r"t\.yaml: the encoding .* save it as UTF-8"):
        load_trial(tmp_path / "t.yaml")


@pytest.mark.parametrize("word", ["IFN-γ", "Age≥65", "HbA1c≤7", "Mean±SD", "Aspirin®tablet", "patient´s"])
def test_a_sign_within_a_word_leaves_utf_8_as_it_is(tmp_path, word):
    (tmp_path / "t.yaml").write_bytes(HEAD.replace("Death", f"A trial of {word} in adults").encode())
    assert load_trial(tmp_path / "t.yaml").endpoint.name == f"A trial of {word} in adults"


def test_a_trial_file_is_not_read_in_an_encoding_that_it_mentions(tmp_path):
    text = "# encoding: cp1252\n" + HEAD.replace("Death", "Año")
    (tmp_path / "t.yaml").write_bytes(text.encode())
    assert load_trial(tmp_path / "t.yaml").endpoint.name == "Año"


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (LAUGHS, "20,000 values"),
        ("a: &a [*a]", "no finished anchor"),
        ("looks:\n" + "- {estimate: 0.9, size: 5}\n" * 10_000, "limit of 100"),
        ("a: " + "[" * 5000, "20 levels"),
        ("#" * 1_000_001, "1 MB"),
    ],
    ids=["aliases", "cycle", "looks", "nesting", "size"],
)
def test_limits_are_named(tmp_path, text, limit):
    assert limit in problems(tmp_path, HEAD + text)[0].cause


def test_the_trial_is_immutable(tmp_path):
    with pytest.raises(ValueError, match="frozen"):
        load_trial(write_trial(tmp_path)).design.alpha = 0.5


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(PARAMS.glob("*.yaml")), ids=lambda path: path.stem)
def test_examples_pass_the_check_and_the_schema(path):
    assert check(path) == [] and load_trial(path).trial.source
    as_json = json.loads(json.dumps(YAML(typ="safe").load(path), default=str))
    jsonschema.validate(as_json, trial_schema())


@pytest.mark.parametrize(
    "look",
    [
        "{estimate: 0.737, ci: [0.8, 0.9]}",
        "{estimate: -0.737, se: 1}",
        "{estimate: 0.737x, se: 1}",
        "{control: {events: 737, n: 73}, treatment: {events: 1, n: 5}}",
    ],
)
def test_an_error_never_quotes_a_looks_results(tmp_path, look):
    (tmp_path / "t.yaml").write_text(HEAD.replace("hazard", "risk") + f"looks: [{look}]")
    with pytest.raises(InputError) as raised:
        load_trial(tmp_path / "t.yaml")
    assert not any("73" in problem.cause for problem in raised.value.problems)
