"""Runs a study: reads and checks everything first, then simulates today, the scenarios and the options."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from gisrisk.core.notices import Notice, by_rank, collect_notices
from gisrisk.core.work.cluster import cluster
from gisrisk.core.work.progress import Step
from gisrisk.core.work.reusable import reusing
from gisrisk.core.work.runner import Progress, Runner, Store, available_cores
from gisrisk.errors import InputError
from gisrisk.io.saving.output import check_writable, output_folder
from gisrisk.io.saving.places import short_names, shortened
from gisrisk.io.saving.results import MAIN_FILES, read_summary, same_figures
from gisrisk.io.saving.store import FolderStore
from gisrisk.io.sources import checksum
from gisrisk.report.findings import Header, StudyFindings
from gisrisk.risk.plausibility import check_plausibility
from gisrisk.study.prepare import prepare
from gisrisk.study.result import Result, SimulatedResult
from gisrisk.study.schema import Study
from gisrisk.study.simulator import Variant
from gisrisk.study.steps import TODAY, saving_steps
from gisrisk.study.variants import Comparer, ranked


def run(
    study: Study,
    *,
    out: str | Path | None = None,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a study on `workers` cores (all by default), or on the dask cluster at the address `scheduler`.

    With `out`, the results are saved in that folder, and each simulation that an earlier run left there is
    reused if its inputs are unchanged. `quick` leaves out the report, the figures and the printed sheets.

    `progress(stage, done, total)` is called as the work goes on. Warnings are in the result. Risk is in m² of
    floor destroyed a year.

    >>> study = gisrisk.Study.from_dict({"layers": {"dem": "dem.tif"}, "rockfall": {"blocks_per_cell": 1}})
    >>> gisrisk.run(study).rasters["rockfall/energy_95"].unit
    'kJ'
    """
    if out is not None:
        return run_into(
            study,
            Path(out),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            restart=True,
            quick=quick,
        )
    checksums = _checksums(study)
    with _passing_store(study) as store, _runner(workers, scheduler, progress, store) as runner:
        return SimulatedResult(study, _findings(study, checksums, runner, {}))


def run_into(
    study: Study,
    folder: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    restart: bool = False,
    quick: bool = False,
) -> SimulatedResult:
    """Run and save, with a store in the folder, from which a stopped run goes on and a later one takes."""
    check_writable(folder, MAIN_FILES, study.files())
    checksums = _checksums(study)
    settings = hashlib.sha256(study.to_toml(_names(study)).encode()).hexdigest()
    store = FolderStore(folder)
    store.begin({"the study's settings": settings, **checksums}, restart)
    with _runner(workers, scheduler, progress, store) as runner:
        later = saving_steps(len(study.scenario) + len(study.option), report=not quick, maps=True)
        result = SimulatedResult(study, _findings(study, checksums, runner, later))
    result._save(folder, runner, drawn=not quick)
    store.finish()
    return result


def report_into(folder: Path, *, workers: int | None = None, progress: Progress | None = None) -> None:
    """Add the report, the figures and the printed sheets to saved results, and touch no other file."""
    from gisrisk.report.sheets import dated_as_saved

    saved = read_summary(folder)
    study = Study.from_file(folder / "study.toml")
    study = study.model_copy(update={"zoning": dated_as_saved(study.zoning, folder)})
    with _runner(workers, None, progress, FolderStore(folder)) as runner:
        findings = _findings(study, saved["inputs"], runner, saving_steps(0, report=True, maps=False))
    # A saved study names every key, and so would no longer be told what was assumed.
    notices = [Notice.from_summary(entry) for entry in saved.get("notices", [])] or findings.header.notices
    result = SimulatedResult(study, replace(findings, header=replace(findings.header, notices=notices)))
    if not same_figures(saved, result.summary):
        raise InputError(
            f"{folder}: its inputs, its study.toml or gisrisk have changed since the run, so a report would "
            "not agree with its results. Run the study again."
        )
    with output_folder(folder, study.files(), adding=True) as work:
        result._draw(work, (folder / "study.toml").read_text("utf-8-sig"), runner)


def _findings(
    study: Study, checksums: dict[str, str], runner: Runner, later: dict[str, Step]
) -> StudyFindings:
    with collect_notices() as notices, reusing(runner.store):
        prepared = prepare(study, runner, weigh_evidence=True, later=later)
        runner.begin(TODAY)
        site = prepared.simulator.today
        assessments = prepared.simulator.run(Variant(site), runner)
        for each in assessments:
            check_plausibility(each.hazard, each.risk, site.floor_area)
        today = prepared.assessor.findings(Variant(site), assessments, runner)
        comparer = Comparer(prepared, assessments, runner)
        scenarios = [comparer.scenario(case) for case in prepared.scenarios]
        forest_value = comparer.forest_value(prepared.treeless) if prepared.treeless else None
        options = [comparer.option(case, study.economics) for case in prepared.options]
    told = [
        notice.reworded(partial(shortened, names=short_names(study.files()))) for notice in by_rank(notices)
    ]
    return StudyFindings(
        dem=site.dem,
        header=Header(title=study.title, seed=study.seed, inputs=checksums, notices=told),
        today=today,
        scenarios=scenarios,
        forest_value=forest_value,
        options=ranked(options),
        value_of_life=study.life.value,
    )


def _names(study: Study) -> dict[str, str]:
    """Of its inputs, wherever the project lies."""
    names = short_names(study.files())
    return {spec: shortened(spec, names) for spec in study.files()}


def _checksums(study: Study) -> dict[str, str]:
    try:
        return {name: checksum(spec) for spec, name in _names(study).items()}
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read ({error.strerror}). Check its rights.") from None


@contextmanager
def _passing_store(study: Study) -> Iterator[Store | None]:
    """For a run with no folder, so that its variants take over what they leave unchanged."""
    if not (study.scenario or study.option or study.forest_value or study.observation):
        yield None
        return
    with TemporaryDirectory(prefix="gisrisk-", ignore_cleanup_errors=True) as folder:
        yield FolderStore(Path(folder))


@contextmanager
def _runner(
    workers: int | None, scheduler: str | None, progress: Progress | None, store: Store | None
) -> Iterator[Runner]:
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more, or leave it out to use all cores.")
    if not scheduler:
        yield Runner(workers or available_cores(), progress, None, store)
        return
    with cluster(scheduler) as (executor, cores):
        yield Runner(workers or cores, progress, executor, store)
