"""Which stored reports are the record of a look, and what the commands do with them."""

import json

import pytest
from support import BASE, PARAMS, cli_here, example, files_in, write_trial

from reportgen.errors import InputError
from reportgen.run._held import is_on_record, with_records
from reportgen.run._manifest import checksum, describe
from reportgen.run.job import Options
from reportgen.run.planning import every_job
from reportgen.run.portfolio import portfolio_job

CGD = example("cgd")
DATA = CGD["data"] | {"subjects": CGD["data"]["subjects"] | {"file": "cgd.csv"}}
FIRST, SECOND = {"cutoff": "1989-04-30"}, {"cutoff": "1989-07-15"}
EARLIER = (PARAMS / "data" / "cgd.csv").read_text()


def trial_file(folder, *looks):
    return write_trial(folder, BASE, design=CGD["design"], data=DATA, looks=list(looks))


def later_transfer(folder):
    """The patients on placebo turn out to have had their infections sooner."""
    header, *lines = (line.split(",") for line in EARLIER.splitlines())
    for row in lines:
        if row[header.index("arm")] == "placebo" and row[header.index("infected")] == "1":
            row[header.index("days")] = str(int(row[header.index("days")]) // 2 + 1)
    (folder / "cgd.csv").write_text("\n".join(map(",".join, [header, *lines])))


def closed_jobs(folder, *looks):
    return [
        job for job in every_job(trial_file(folder, *looks), Options(folder / "reports"))[0] if job.kind.is_of_meeting
    ]


@pytest.fixture
def study(tmp_path):
    """With look 1 stored as the releases stored it: its cut-off is only in its results."""
    (tmp_path / "cgd.csv").write_text(EARLIER)
    (job,) = closed_jobs(tmp_path, FIRST)
    job.folder.mkdir(parents=True)
    (job.folder / "results.json").write_bytes(results := json.dumps({"results": FIRST}).encode())
    (job.folder / "manifest.json").write_text(
        json.dumps(describe(job) | {"outputs": {"results.json": checksum(results)}})
    )
    return tmp_path


def on_record(study, *looks):
    first, *later = closed_jobs(study, *looks)
    assert all(bool(with_records(job).records) == is_on_record(first) for job in later)
    return is_on_record(first)


def test_a_look_is_on_record_once_it_is_held_and_its_data_are_replaced(study):
    assert not on_record(study, FIRST, SECOND)
    later_transfer(study)
    assert not on_record(study, FIRST)
    assert on_record(study, FIRST | {"decision": "pause"})
    assert on_record(study, FIRST, SECOND)
    assert not on_record(study, {"cutoff": "1989-03-31"}, SECOND)


def test_a_transfer_that_was_only_moved_is_still_the_looks_own(study):
    (study / "first").mkdir()
    (study / "cgd.csv").rename(study / "first" / "cgd.csv")
    later_transfer(study)
    assert not on_record(study, FIRST | {"folder": "first"}, SECOND)


def test_a_record_that_was_edited_is_refused(study):
    later_transfer(study)
    with (study / "reports/t/look-1/closed/results.json").open("a") as file:
        file.write("\n")
    with pytest.raises(InputError, match="missing or was changed"):
        with_records(closed_jobs(study, FIRST, SECOND)[1])


def test_a_portfolio_reads_the_records_that_the_final_report_would(study):
    later_transfer(study)
    looks, identity = [FIRST, SECOND | {"final": True}], BASE["trial"] | {"unblinded": True}
    write_trial(study, BASE | {"trial": identity}, design=CGD["design"], data=DATA, looks=looks)
    (study / "many.yaml").write_text("format: 1\nportfolio: {id: many, trials: trial.yaml}")
    job = portfolio_job(study / "many.yaml", Options(study / "reports"))
    assert job.records == (study / "reports/t/look-1/closed/results.json",)


def test_a_batch_leaves_the_look_alone_and_the_next_report_reads_it(tmp_path):
    def run(*arguments):
        done = cli_here(*arguments, "trial.yaml", "--format", "json", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done

    (tmp_path / "cgd.csv").write_text(EARLIER)
    trial_file(tmp_path, FIRST)
    run("interim")
    first, second = (tmp_path / "reports" / "t" / f"look-{number}" for number in (1, 2))
    held = files_in(first)
    later_transfer(tmp_path)
    trial_file(tmp_path, FIRST, SECOND)
    assert "look-1/closed: held on an earlier transfer" in run("batch").stderr

    assert files_in(first) == held
    then, now = (json.loads((look / "closed/results.json").read_bytes())["results"] for look in (first, second))
    for key, value in then["boundaries"][0].items():
        assert now["boundaries"][0][key] == pytest.approx(value), key
    inputs = json.loads((second / "closed/manifest.json").read_bytes())["inputs"]
    assert inputs[-1] == {"path": "../../look-1/closed/results.json", "sha256": checksum(held["closed/results.json"])}
    assert cli_here("verify", second / "closed").returncode == 0
