"""A portfolio: its numbers against arithmetic and against a trial's own report, who enters, and bad input."""

import json
import math
import re

import openpyxl
import pytest
from scipy import integrate, optimize, stats
from scipy.special import expit
from support import PARAMS, cli_here, report, results_json, schema_faults, text_of, undrawn, write_trial

from reportgen import InputError
from reportgen._trial_files import trial_files
from reportgen.run.job import Options
from reportgen.run.portfolio import portfolio_job
from reportgen.sections import load_portfolio

ENDPOINT = {"name": "Death", "measure": "odds_ratio", "benefit": "lower"}
PRIORS = {
    "reference": {"family": "reference"},
    "sceptical": {"family": "sceptical"},
    "hopeful": {"family": "normal", "centre": 0.7, "sd": 0.2},
}
COUNTS = "id,treatment_events,treatment_n,control_events,control_n"
FLAT = {"priors": {"reference": {"family": "reference"}}}


def portfolio(folder, table=None, spec=None, **blocks):
    own = {"id": "many"} | ({"table": "table.csv"} if table else {}) | (spec or {})
    if table:
        (folder / "table.csv").write_text(table)
    (folder / "many.yaml").write_text(json.dumps({"format": 1, "portfolio": own, "endpoint": ENDPOINT} | blocks))
    return folder / "many.yaml"


def trial_file(folder, name, look, *, unblinded=True, **blocks):
    whole = {"format": 1, "trial": {"id": name, "unblinded": unblinded}, "endpoint": ENDPOINT, "looks": [look]}
    return write_trial(folder, whole | blocks, f"{name}.yaml")


def problems_of(path):
    with pytest.raises(InputError) as raised:
        load_portfolio(path)
    return [str(problem).replace(f"{path.parent}/", "") for problem in raised.value.problems]


@pytest.mark.parametrize(("benefit", "sign"), [("lower", -1), ("higher", 1)])
def test_the_posteriors_are_those_of_conjugate_arithmetic(tmp_path, benefit, sign):
    rows = {"a": (0.7, 0.15, 0.6), "b": (1.4, 0.12, 0.8), "c": (0.95, 0.3, 0.5)}
    rows = {name: (ratio, se, hope**-sign) for name, (ratio, se, hope) in rows.items()}
    table = "id,estimate,se,alternative\n" + "".join(
        f"{name},{r},{se},{hope}\n" for name, (r, se, hope) in rows.items()
    )
    gain, endpoint = 0.8**-sign, ENDPOINT | {"name": "Outcome", "benefit": benefit}
    path = portfolio(tmp_path, table, endpoint=endpoint, interpretation={"priors": PRIORS, "thresholds": [gain]})
    values = results_json("portfolio", path)
    assert schema_faults(values) == []
    convinced = dict.fromkeys(PRIORS, 0)
    for name, (ratio, se, hope) in rows.items():
        assert values["results"]["trials"][name]["p"] == pytest.approx(2 * stats.norm.sf(abs(math.log(ratio)) / se))
        sceptic = abs(math.log(hope)) / stats.norm.ppf(0.95)
        for prior, mean, sd in (("reference", 0, math.inf), ("sceptical", 0, sceptic), ("hopeful", math.log(0.7), 0.2)):
            precision = sd**-2 + se**-2
            centre = (mean * sd**-2 + math.log(ratio) * se**-2) / precision
            better = stats.norm(sign * centre, precision**-0.5).sf
            found = values["interpretation"]["trials"][name]["priors"][prior]
            assert found["median"] == pytest.approx(math.exp(centre))
            assert found["p_benefit"] == pytest.approx(better(0))
            assert found["thresholds"][0]["p_better"] == pytest.approx(better(sign * math.log(gain)))
            convinced[prior] += better(0) > 0.975
    assert {prior: tally["benefit"] for prior, tally in values["interpretation"]["convinced"].items()} == convinced


@pytest.mark.parametrize("events", [0, 40])
def test_a_row_has_the_numbers_of_the_trials_own_final_report(tmp_path, events):
    blocks = {"design": {"alternative": 0.6}, "interpretation": {"priors": PRIORS, "equivalence": [0.9, 1]}}
    look = {"treatment": {"events": events, "n": 200}, "control": {"events": 60, "n": 200}, "final": True}
    own = results_json("final", trial_file(tmp_path, "t", look, **blocks))
    many = results_json("portfolio", portfolio(tmp_path, f"{COUNTS}\nt,{events},200,60,200\n", **blocks))
    assert many["interpretation"]["trials"]["t"]["priors"] == own["interpretation"]["priors"]
    for key in ("estimate", "ci", "p", "standing"):
        assert many["results"]["trials"]["t"][key] == own["results"][key]


def test_an_arm_with_no_events_is_read_from_the_likelihood(tmp_path):
    def density(effect):
        def minus_log(base):
            return -stats.binom.logpmf([0, 6], [29, 30], expit([base + effect, base])).sum()

        return math.exp(-optimize.minimize_scalar(minus_log, (-3, -1)).fun - effect**2 / (2 * 0.5**2))

    below, above = (integrate.fixed_quad(lambda xs: [*map(density, xs)], *ends, n=16)[0] for ends in ((-3, 0), (0, 3)))
    beliefs = {"priors": {"doubter": {"family": "normal", "centre": 1, "sd": 0.5}}}
    (reading,) = load_portfolio(portfolio(tmp_path, f"{COUNTS}\nt,0,29,6,30\n", interpretation=beliefs))[1].readings
    assert reading.views["doubter"].p_benefit == pytest.approx(below / (below + above), abs=1e-4)


def test_a_prior_disagrees_where_its_conclusion_is_not_the_tests(tmp_path):
    table = "id,estimate,se\nclear,0.6,0.05\nfragile,0.5,0.33\nweak,0.75,0.2\nharmful,2,0.33\n"
    path = portfolio(tmp_path, table, design={"alternative": 0.7}, interpretation={"priors": PRIORS})
    found = {each.member.id: (each.member.conclusion, each.dissenters) for each in load_portfolio(path)[1].readings}
    assert found == {
        "clear": ("benefit", []),
        "fragile": ("benefit", ["sceptical"]),
        "weak": ("neither", ["hopeful"]),
        "harmful": ("harm", ["sceptical", "hopeful"]),
    }


def test_only_unblinded_final_results_enter(tmp_path):
    (folder := tmp_path / "trials").mkdir()
    final = {"estimate": 0.5, "se": 0.1, "final": True}
    own_prior = {"priors": {"mine": {"family": "normal", "centre": 0.5, "sd": 0.1}}}
    trial_file(folder, "open", final, interpretation=own_prior)
    trial_file(folder, "running", {"estimate": 0.4321, "se": 0.1})
    trial_file(folder, "doubted", {"estimate": 0.8, "ci": [0.64, 1], "final": True})
    path, seen = portfolio(folder, spec={"trials": ["."]}, interpretation=FLAT), []
    for look in (final | {"estimate": 0.3}, {"estimate": 2, "se": 0.1}):
        trial_file(folder, "blind", look, unblinded=False)
        document = undrawn("portfolio", path)
        seen.append((text_of(document), document.values))
    assert seen[0] == seen[1]
    values = seen[0][1]
    assert schema_faults(values) == []
    assert values["results"]["left_out"] == {"blind": "blinded", "doubted": "withheld", "running": "unfinished"}
    assert {name: [*each["priors"]] for name, each in values["interpretation"]["trials"].items()} == {
        "open": ["reference"]
    }
    assert [query["withholds"] for query in values["queries"]] == [["doubted"]]
    assert "blind.yaml" not in [file.name for file in portfolio_job(path, Options()).inputs]


def test_a_rows_query_is_settled_by_its_p_value_or_an_answer(tmp_path):
    table = f"{COUNTS},estimate,lower,upper,p\nok,,,,,0.8,0.7,0.91,\na,,,,,0.8,0.64,1,{{}}\n"
    table += "b,100,1000,190,1000,2,1.55,2.58,\n"
    trials, _ = load_portfolio(portfolio(tmp_path, table.format("")))
    assert [each.id for each in trials.left_out] == ["a", "b"]
    answered = {"answered": {"b": {query.key: "It is adjusted." for query in trials.left_out[1].doubts}}}
    trials, _ = load_portfolio(portfolio(tmp_path, table.format(0.046), answered))
    assert [each.conclusion for each in trials.members] == ["benefit", "benefit", "harm"]


def test_each_treatment_of_a_trial_file_enters_with_its_own_test(tmp_path):
    files = [str(PARAMS / f"{name}.yaml") for name in ("colon-three-arms", "eolia")]
    values = results_json("portfolio", portfolio(tmp_path, spec={"trials": files}, interpretation=FLAT))
    assert schema_faults(values) == []
    found = values["results"]["trials"]
    # The fixed sequence stops before it reaches levamisole.
    expected = {"colon-three-arms": "benefit", "colon-three-arms/levamisole": None, "eolia": "neither"}
    assert {name: each["conclusion"] for name, each in found.items()} == expected
    assert found["eolia"]["estimate"] == pytest.approx((44 / 124) / (57 / 125))


def test_every_bad_row_is_named_at_once(tmp_path):
    table = (
        f"{COUNTS},estimate,lower,upper,measure\n"
        "good,5,50,9,50,,,,\nover,60,50,9,50,,,,\nword,five,50,9,50,,,,\nGood,5,50,9,50,,,,\n,5,50,9,50,,,,\n"
        "empty,,,,,,,,\nhalf,,,,,0.8,0.6,,\noutside,,,,,0.5,0.6,0.9,\nodd,5,50,9,50,,,,odds\npart,5.5,50,9,50,,,,\n"
    )
    found = problems_of(portfolio(tmp_path, table))
    assert sorted(int(re.match(r"table.csv: row (\d+)", line)[1]) for line in found) == list(range(3, 12))
    for part in (
        "row 4, column treatment_events: 'five' is not a number",
        "row 5: the id 'Good' is also that of table.csv, row 2",
        "row 8: give both 'lower' and 'upper'",
        "row 9, columns lower, upper: expected an interval",
        "row 10, column measure: expected",
        "row 11, column treatment_events: expected a whole number",
    ):
        assert part in "\n".join(found)


@pytest.mark.parametrize(
    ("table", "blocks", "said"),
    [
        ("id,estimate,se,benifit\na,0.8,0.1,higher\n", {}, "call it 'benefit'"),
        ("id,estimate,se,alternative\na,0.8,0.1,0.7\nb,0.8,0.1,\n", {"interpretation": {"priors": PRIORS}}, "(for b)"),
        ("id,estimate,se\n" + "a,0.8,0.1\n" * 2001, {}, "limit of 2,000"),
        ("id,estimate,se\n", {}, "no trial enters"),
        (None, {}, "give a 'table'"),
    ],
    ids=range(5),
)
def test_a_fault_of_the_whole_is_named_once(tmp_path, table, blocks, said):
    (problem,) = problems_of(portfolio(tmp_path, table, **blocks))
    assert said in problem


def test_the_table_is_read_as_people_save_it(tmp_path):
    clean = results_json("portfolio", portfolio(tmp_path, "id,estimate,se\nMüller (1988),0.8,0.15\n"))
    saved = "Our review;;\r\n ID ;Estimate;SE\r\nMüller (1988);0,8;0,15\r\n;;\r\n"
    (tmp_path / "saved.csv").write_bytes(saved.encode("cp1252"))
    book = openpyxl.Workbook()
    for row in (["Our review"], ["id", "estimate", "se", "year"], ["Müller (1988)", 0.8, 0.15, 1988]):
        book.active.append(row)
    book.save(tmp_path / "saved.xlsx")
    for name in ("saved.csv", "saved.xlsx"):
        assert results_json("portfolio", portfolio(tmp_path, spec={"table": name})) == clean


def test_a_forest_keeps_its_axis_over_pages_and_another_scale_has_its_own(tmp_path):
    rows = "".join(f"t{number},{0.9 + number / 400},{0.2 + number / 100},,\n" for number in range(40))
    table = f"id,estimate,se,measure,endpoint\n{rows}stay,-0.5,1,Mean difference,Days in hospital\n"
    priors = {"reference": {"family": "reference"}, "doubter": {"family": "normal", "centre": 1, "sd": 0.2}}
    document = report("portfolio", portfolio(tmp_path, table, interpretation={"priors": priors, "thresholds": [0.8]}))
    first, second, other = (item["svg"] for item in document.items() if item["kind"] == "figure")
    assert re.findall(r">(t\d+)<", first + second) == [f"t{number}" for number in range(40)]
    ticks = [re.findall(r' x="([\d.]+)"[^>]*>([\d.]+)<', svg) for svg in (first, second)]
    assert ticks[0] == ticks[1] != []
    assert ">stay<" in other and "Mean difference" in other
    # A prior about a ratio of 1 says nothing of days.
    assert [*document.values["interpretation"]["trials"]["stay"]["priors"]] == ["reference"]


def test_a_portfolio_is_no_trial_file(tmp_path):
    path, said = portfolio(tmp_path, "id\n"), []
    trial = trial_file(tmp_path, "t", {}, interpretation={"priors": {"portfolio": {"family": "reference"}}})
    assert trial_files([tmp_path, path], said.append) == [trial]
    assert "it is a portfolio" in said[0]


def test_the_example_raises_no_query():
    values = results_json("portfolio", PARAMS / "portfolios/simulated.yaml")
    assert (len(values["results"]["trials"]), values["queries"], schema_faults(values)) == (24, [], [])


def test_the_command_publishes_and_a_trial_that_is_blinded_again_leaves(tmp_path):
    look = {"estimate": 0.5, "se": 0.1, "final": True}
    trial_file(tmp_path, "t", look)
    portfolio(tmp_path, "id,estimate,se\na,0.8,0.1\n", {"trials": "t.yaml"})
    folder, command = tmp_path / "reports/many/portfolio", ("portfolio", "many.yaml", "--format", "html")
    assert cli_here("check", "many.yaml", cwd=tmp_path).returncode == 0
    assert cli_here(*command, cwd=tmp_path).returncode == 0
    assert '"t","t","odds_ratio",0.5,' in (folder / "portfolio.csv").read_text("utf-8-sig")
    assert (folder / "tables/Table-1.csv").exists()

    trial_file(tmp_path, "t", look, unblinded=False)
    (tmp_path / "table.csv").write_text("id,estimate,se\na,bad,0.1\n")
    assert cli_here(*command, cwd=tmp_path).returncode == 2
    assert (folder / ".withdrawn").exists() and not folder.stat().st_mode & 0o077

    (tmp_path / "table.csv").write_text("id,estimate,se\na,0.9,0.1\n")
    assert cli_here(*command, cwd=tmp_path).returncode == 0
    assert [*json.loads((folder / "results.json").read_text())["results"]["trials"]] == ["a"]
    assert folder.stat().st_mode & 0o077 and not (folder / ".withdrawn").exists()
    (page,) = tmp_path.glob("reports/many/**/changes.html")
    assert not page.parent.stat().st_mode & 0o077
    assert "from convinced of success to unconvinced" in page.read_text("utf-8")
    assert cli_here("verify", folder, cwd=tmp_path).returncode == 0
