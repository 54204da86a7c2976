"""Runs a study: reads and checks everything first, then simulates today, the scenarios and the options."""

import hashlib
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gisrisk import __version__
from gisrisk.avalanche.thalweg.study import simulation as avalanche
from gisrisk.core.cluster import cluster
from gisrisk.core.findings import Findings
from gisrisk.core.notices import by_rank, collect_notices, speaking_of
from gisrisk.core.runner import Checkpoints, Progress, Runner, available_cores
from gisrisk.errors import InputError
from gisrisk.io.checkpoints import FolderCheckpoints
from gisrisk.io.output import check_writable
from gisrisk.io.results import MAIN_FILES, SUMMARY_VERSION, plain
from gisrisk.io.sources import checksum
from gisrisk.risk.compare import change_of_risk
from gisrisk.risk.plausibility import check_plausibility
from gisrisk.rockfall import simulation as rockfall
from gisrisk.rockfall.sources.find import release_summary
from gisrisk.site.cover.change import has_forest, without_forest
from gisrisk.study.assess import Assessor, risk_terms
from gisrisk.study.load import changed_site, load_inputs
from gisrisk.study.options import assess_option, prepare_option, ranked
from gisrisk.study.result import Result
from gisrisk.study.schema import Study
from gisrisk.study.simulator import Outcomes, Simulator, Variant
from gisrisk.zoning.zones import load_rules


@dataclass(frozen=True)
class Prepared:
    """A study whose inputs have all been read and found usable."""

    simulator: Simulator
    assessor: Assessor
    scenarios: list[Variant]
    options: list[Variant]
    treeless: Variant | None  # to value the forest


def prepare(study: Study, runner: Runner) -> Prepared:
    runner.report("Reading the inputs")
    inputs = load_inputs(study)
    site, hazards = inputs.site, [name for name in ("rockfall", "avalanche") if getattr(study, name)]
    assessor = Assessor(inputs, study.zoning, load_rules(study.zoning, hazards))
    simulator = Simulator.prepare(study, inputs, runner)
    scenarios, options = [], []
    for scenario in study.scenario:
        with speaking_of(f"Scenario '{scenario.name}'"):
            scenarios.append(Variant(changed_site(site, scenario, study)))
    for option in study.option:
        with speaking_of(f"Option '{option.name}'"):
            options.append(prepare_option(option, study, simulator))
    treeless = None
    if site.buildings and (bool(study.scenario) if study.forest_value is None else study.forest_value):
        treeless = Variant(
            replace(site, cover=without_forest(site.cover)) if has_forest(site.cover) else site
        )
    return Prepared(simulator, assessor, scenarios, options, treeless)


def check(study: Study, progress: Progress | None = None) -> dict[str, Any]:
    """Read every input, and estimate the simulations' time on this machine."""
    with collect_notices() as said:
        prepared = prepare(study, Runner(progress=progress))
    simulator, seconds = prepared.simulator, 0.0
    site, variants = simulator.today, [*prepared.scenarios, *prepared.options, prepared.treeless]
    covers = 1 + sum(variant.site.cover is not site.cover for variant in variants if variant)
    found: dict[str, Any] = {"cells": site.dem.grid.shape, "cell_size_m": site.dem.grid.cell_size}
    found["buildings"] = len(site.buildings) if site.buildings else None
    if simulator.avalanche:
        found["avalanche_paths"] = len(simulator.avalanche.map.paths)
        seconds += covers * avalanche.estimate_seconds(simulator.avalanche)
    if plan := simulator.rockfall:
        found["release"] = release_summary(plan.population.sources)
        runs = covers + 2 * sum(bool(len(option.barriers)) for option in prepared.options)
        each = rockfall.estimate_seconds(plan, site)
        seconds += runs * (float("nan") if each is None else each)
    return plain(
        {
            **found,
            "estimated_seconds": seconds / available_cores(),
            "warnings": [notice.message for notice in by_rank(said)],
        }
    )


def run(
    study: Study,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a study on `workers` cores (all by default), or on the dask cluster at the address `scheduler`.

    `progress(stage, done, total)` is called as the work goes on. Warnings are in the result's summary.
    """
    return _run(study, _checksums(study), workers, scheduler, progress, None)


def run_into(
    study: Study,
    folder: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    restart: bool = False,
) -> Result:
    """Run and save, with checkpoints in the folder from which a stopped run goes on."""
    check_writable(folder, MAIN_FILES, study.files())
    checksums = _checksums(study)
    settings = hashlib.sha256(study.to_toml().encode()).hexdigest()
    checkpoints = FolderCheckpoints(folder, {"the study's settings": settings, **checksums}, restart)
    result = _run(study, checksums, workers, scheduler, progress, checkpoints)
    result.save(folder, progress=progress)
    checkpoints.discard()
    return result


def _checksums(study: Study) -> dict[str, str]:
    try:
        return {spec: checksum(spec) for spec in study.files()}
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read ({error.strerror}). Check its rights.") from None


def _run(
    study: Study,
    checksums: dict[str, str],
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
    checkpoints: Checkpoints | None,
) -> Result:
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more, or leave it out to use all cores.")
    with collect_notices() as said, ExitStack() as stack:
        executor, cores = stack.enter_context(cluster(scheduler)) if scheduler else (None, available_cores())
        runner = Runner(workers or cores, progress, executor, checkpoints)
        prepared = prepare(study, runner)
        findings = _findings(study, prepared, runner)
    header = {"format_version": SUMMARY_VERSION, "version": __version__, "title": study.title}
    header |= {
        "seed": study.seed,
        "inputs": checksums,
        "warnings": [notice.message for notice in by_rank(said)],
    }
    if prepared.simulator.rockfall:
        header["release"] = release_summary(prepared.simulator.rockfall.population.sources)
    return Result(study, _finished(findings, header))


def _findings(study: Study, prepared: Prepared, runner: Runner) -> Findings:
    simulator, assessor = prepared.simulator, prepared.assessor
    today = simulator.run(Variant(simulator.today), runner)
    if buildings := simulator.today.buildings:
        check_plausibility(risk_terms(today), buildings.floor_area)
    findings = assessor.findings(today, runner)
    summary, entries = findings.summary, []
    for scenario, variant in zip(study.scenario, prepared.scenarios, strict=True):
        with speaking_of(subject := f"Scenario '{scenario.name}'"):
            outcomes = simulator.run(variant, runner.scoped(subject))
            change = change_of_risk(today, outcomes, variant.site.buildings)
            found = findings.scenarios[scenario.name] = assessor.findings(
                outcomes, runner.scoped(subject), change.fields
            )
        found.summary.update(change.summary())
        totals = {
            key: found.summary[key]
            for key in ("risk_m2_per_year", "risk_se", "risk_interval", "loss_per_year")
        }
        summary.setdefault("scenarios", []).append({"name": scenario.name, **totals, **change.summary()})
    if prepared.treeless:
        with speaking_of("With no forest"):
            summary["forest_value"] = _forest_value(
                simulator, today, prepared.treeless, runner.scoped("No forest")
            )
    for option, variant in zip(study.option, prepared.options, strict=True):
        with speaking_of(subject := f"Option '{option.name}'"):
            entry, findings.options[option.name] = assess_option(
                option, variant, study.economics, simulator, assessor, today, runner.scoped(subject)
            )
        entries.append(entry)
    if entries:
        summary["options"] = ranked(entries)
    return findings


def _forest_value(simulator: Simulator, today: Outcomes, treeless: Variant, runner: Runner) -> dict[str, Any]:
    """The risk that today's forest removes."""
    outcomes, buildings = simulator.run(treeless, runner, risk_only=True), treeless.site.buildings

    def value(hazards: list[str]) -> dict[str, Any]:
        change = change_of_risk({hazard: today[hazard] for hazard in hazards}, outcomes, buildings)
        return {
            "risk_m2_per_year": change.m2_per_year,
            "risk_se": change.standard_error,
            "money_per_year": change.money_per_year,
        }

    return {**value(list(today)), **{hazard: value([hazard]) for hazard in today}}


def _finished(findings: Findings, header: dict[str, Any]) -> Findings:
    """With the header on every summary, and plain JSON values in it."""
    return replace(
        findings,
        summary=plain({**header, **findings.summary}),
        scenarios={name: _finished(found, header) for name, found in findings.scenarios.items()},
        options={name: _finished(found, header) for name, found in findings.options.items()},
    )
