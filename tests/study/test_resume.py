"""A run that was stopped goes on to the same result, alone or on a cluster."""

import json
import subprocess
import sys

import pytest

import gisrisk
from gisrisk import InputError, Study
from gisrisk.rockfall.campaign import run as campaign
from gisrisk.study.pipeline import run_into
from tests import hamlet as site
from tests.maps import save_layer

LONG = {"rockfall": {"blocks_per_cell": 500}}


def stopped(study, folder, stage, after):
    def interrupt(current, done, _):
        if current == stage and done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_into(study, folder, progress=interrupt)


@pytest.fixture(autouse=True)
def eager_checkpoints(monkeypatch):
    monkeypatch.setattr(campaign, "CHECKPOINT_SECONDS", 0)


@pytest.mark.parametrize(
    ("rockfall", "stage", "after"),
    [
        ({"blocks_per_cell": 300}, "Rockfall", 5),
        ({"blocks_per_cell": None, "precision": 0.2}, "Rockfall, pilot 2", 2),
    ],
)
def test_a_cancelled_run_goes_on_where_it_was(hamlet, rockfall, stage, after):
    study, out, reports = site.study(hamlet, rockfall=rockfall), hamlet / "out", []
    stopped(study, out, stage, after)
    assert [path.name for path in out.iterdir()] == [".checkpoint"]
    resumed = run_into(study, out, workers=1, progress=lambda *report: reports.append(report))
    assert next(done for name, done, _ in reports if name == stage) == after
    site.assert_same(resumed, gisrisk.run(study))
    assert not (out / ".checkpoint").exists()


def test_a_damaged_checkpoint_is_computed_again(hamlet):
    study, out = site.study(hamlet, **LONG), hamlet / "out"
    stopped(study, out, "Rockfall", 6)
    for part in sorted(out.glob(".checkpoint/*.npz"))[::2]:
        part.write_bytes(part.read_bytes()[:200])
    site.assert_same(run_into(study, out), gisrisk.run(study))


def test_changed_inputs_are_refused_and_earlier_results_stay(hamlet):
    study, out = site.study(hamlet, **LONG), hamlet / "out"
    run_into(site.study(hamlet), out)
    earlier = (out / "summary.json").read_bytes()
    stopped(study, out, "Rockfall", 3)
    with pytest.raises(InputError, match=r"the study's settings.*--restart"):
        run_into(site.study(hamlet, seed=1, **LONG), out)
    save_layer(hamlet / "houses.gpkg", site.HOUSES[:2], value=[1.0, 2.0])
    with pytest.raises(InputError, match=r"houses\.gpkg.*--restart"):
        run_into(study, out)
    assert (out / "summary.json").read_bytes() == earlier
    assert len(run_into(study, out, restart=True).buildings) == 2


def test_a_killed_process_goes_on_to_the_same_result(hamlet):
    path, out = site.study_file(hamlet, rockfall={"blocks_per_cell": 1500}), hamlet / "out"
    eager = "import gisrisk.rockfall.campaign.run as c, gisrisk.cli as m; c.CHECKPOINT_SECONDS = 0; m.main()"
    command = [sys.executable, "-c", eager, "run", path, "--out", out, "--progress", "json", "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(
            line
            for line in map(json.loads, process.stderr)
            if line["stage"] == "Rockfall" and line["done"] == 4
        )
        process.kill()
    assert not (out / "summary.json").exists()
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    reports = [json.loads(line) for line in finished.stderr.splitlines() if line.startswith("{")]
    assert next(report["done"] for report in reports if report["stage"] == "Rockfall") >= 4
    saved = json.loads((out / "summary.json").read_text("utf-8"))
    assert site.comparable(saved) == site.comparable(gisrisk.run(Study.from_file(path)).summary)


@pytest.fixture
def dask_cluster(tmp_path):
    """A real scheduler and two worker processes on loopback."""
    distributed = pytest.importorskip("distributed")
    dask, file = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--scheduler-file",
        file,
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [
        subprocess.Popen([*dask, *command, *local], stderr=subprocess.DEVNULL) for command in commands
    ]
    try:
        with distributed.Client(scheduler_file=str(file), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_bits_even_when_a_worker_dies(dask_cluster):
    client, worker = dask_cluster
    few = {"scenario": [], "option": [], "avalanche.simulations": 100, "zoning.method": "frequency"}
    study = Study.from_file("sample_data/study.toml", few)
    on_thalwegs = Study.from_file("sample_data/study_thalweg.toml", few)

    def sabotage(stage, done, _):
        if stage == "Rockfall" and done == 5:
            worker.kill()

    remote = gisrisk.run(study, scheduler=client.scheduler.address, progress=sabotage)
    assert worker.poll() is not None
    assert len(client.nthreads()) == 1
    assert client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1] > 10
    site.assert_same(remote, gisrisk.run(study, workers=1))
    site.assert_same(gisrisk.run(on_thalwegs, scheduler=client.scheduler.address), gisrisk.run(on_thalwegs))
