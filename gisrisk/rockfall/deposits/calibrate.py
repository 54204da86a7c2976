"""A calibration of rockfall, from a site's inputs to the files that a study can use."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from gisrisk import __version__
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.notices import Notice, Rank, by_rank, collect_notices, warn
from gisrisk.core.records import plain
from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError, listing
from gisrisk.io.saving.output import output_folder
from gisrisk.io.saving.results import SUMMARY_VERSION, Contents, data_writers, write_features
from gisrisk.io.sources import checksum
from gisrisk.rockfall.deposits.compare import compare, warn_of_disagreement
from gisrisk.rockfall.deposits.evidence import no_source_above
from gisrisk.rockfall.deposits.figures import comparison_figure, fit_figure
from gisrisk.rockfall.deposits.fit import Fit, fit_roughness
from gisrisk.rockfall.deposits.roughness import OBSTACLES, crossed_classes, legend_table, scaled_cover
from gisrisk.rockfall.deposits.summary import FittedClass, RoughnessFit
from gisrisk.rockfall.deposits.survey import Survey, read_survey
from gisrisk.rockfall.deposits.trial import Trial, plan_trial
from gisrisk.rockfall.plan import RockfallPlan, plan_rockfall
from gisrisk.rockfall.settings import RockfallSettings
from gisrisk.rockfall.simulation import campaign_of
from gisrisk.site.cover.legend import class_row
from gisrisk.site.cover.legend_files import legend_named
from gisrisk.site.cover.model import Cover
from gisrisk.site.cover.settings import CoverSettings
from gisrisk.site.site import Site

FILES = ("summary.json", "legend.csv", "legend_cautious.csv", "results.gpkg")
_FEWEST_BLOCKS = 10
_ON_FREQUENCY = ("rockfall-without-frequency", "rockfall-frequency-borrowed", "sources-without-surface")
_NOISE = 0.02  # of a simulated percentile


@dataclass(frozen=True)
class Calibration:
    summary: RoughnessFit
    exhibits: Exhibits

    def save(self, out: Path, inputs: Sequence[str], seed: int, notices: Sequence[Notice]) -> None:
        summary = {
            "format_version": SUMMARY_VERSION,
            "version": __version__,
            "seed": seed,
            "inputs": {name: checksum(name) for name in inputs},
            "warnings": [notice.message for notice in by_rank(notices)],
            "rockfall": plain(self.summary),
        }
        contents = Contents(summary, self.exhibits)
        with output_folder(out, inputs) as folder:
            for write in data_writers(contents, folder):
                write()
            write_features(contents, folder)
            for name, figure in self.exhibits.figures.items():
                figure().savefig(folder / f"{name}.png")


def calibrate(
    settings: RockfallSettings,
    landcover: CoverSettings,
    site: Site,
    seed: int,
    runner: Runner,
    classes: Sequence[str] = (),
) -> Calibration:
    """Fit the named `classes`, or else those that the blocks cross."""
    survey = _usable_survey(settings, site)
    _check_cover(site)
    runner.report("Rockfall sources")
    plan = _plan(settings, site, seed)
    trial = plan_trial(survey, plan, campaign_of(plan, site, plan.barriers).landscape)
    if trial is None:
        raise InputError(f"{no_source_above(survey)} Set sources under [rockfall] to where they fell from.")
    names = _classes_to_fit(trial, classes)
    fit = fit_roughness(trial, names, runner)
    runner.report("Checking the fit")
    cover = scaled_cover(trial.landscape.cover, names, fit.factor)
    given, fitted = compare(trial), compare(trial, cover)
    summary = RoughnessFit(
        roughness_factor=fit.factor,
        interval=fit.interval,
        classes=_changes(site.cover, cover, names),
        left_out=fit.left_out,
        runout_95_change_m=fitted.runout_95_m - given.runout_95_m,
        given=given.summary,
        fitted=fitted.summary,
    )
    _warn_if_shorter(summary, given.runout_95_m, fitted.runout_95_m)
    _warn_if_weak(summary, fit)
    warn_of_disagreement(fitted.summary, survey.source, is_fitted=True)
    legend = legend_named(landcover.legend)
    exhibits = Exhibits(
        layers={"deposits": fitted.layer()},
        tables={
            "legend": legend_table(legend, names, fit.factor),
            "legend_cautious": legend_table(legend, names, fit.interval[0]),
        },
        figures={
            "mapped_blocks": partial(comparison_figure, {"Given ground": given, "Fitted ground": fitted}),
            "roughness_fit": partial(fit_figure, fit),
        },
    )
    return Calibration(summary, exhibits)


def _plan(settings: RockfallSettings, site: Site, seed: int) -> RockfallPlan:
    """Without the notices on how often blocks fall, which has no bearing on where they stop."""
    with collect_notices() as notices:
        plan = plan_rockfall(settings, site, seed)
    for notice in (notice for notice in notices if notice.code not in _ON_FREQUENCY):
        warn(notice.code, notice.rank, notice.text, **asdict(notice.subject))
    return plan


def _usable_survey(settings: RockfallSettings, site: Site) -> Survey:
    survey = read_survey(settings, site)
    if survey is None:
        raise InputError(
            "There are no fallen blocks to calibrate on. Name their layer as deposits under [rockfall], "
            "or with --deposits."
        )
    if survey.area is None:
        raise InputError(
            f"{survey.source}: a fit needs the area in which every block was mapped and none was cleared, or "
            "it would take cleared fields for ground that no block reaches. Draw it as polygons, and name "
            "them as surveyed_area under [rockfall], or with --surveyed-area."
        )
    if (count := int(survey.inside.sum())) < _FEWEST_BLOCKS:
        raise InputError(
            f"{survey.source}: the surveyed area holds {count} of its blocks, and a fit needs "
            f"{_FEWEST_BLOCKS} or more. Map more of them; a study still compares these with the model."
        )
    return survey


def _check_cover(site: Site) -> None:
    if site.folder and site.cover is site.folder.cover:
        raise InputError(
            f"The ground of a {site.folder.program} folder has no legend that could hold a fit. "
            "Give a land-cover map as well."
        )
    if own := [name for name in OBSTACLES if name in site.cover.overrides]:
        text = f"The fit changes the legend alone. Your own values of {listing(own)} stay as they are."
        warn("roughness-overridden", Rank.DECISIVE, text, setting="landcover.parameters")


def _classes_to_fit(trial: Trial, asked: Sequence[str]) -> list[str]:
    classes = trial.landscape.cover.classes
    names = [classes["name"].iloc[class_row(classes, name, "--fit-class")] for name in asked]
    if names := sorted(set(names)) or crossed_classes(trial):
        return names
    raise InputError(
        f"{trial.survey.source}: no simulated block crosses open ground and stops in the surveyed area. "
        "Check that the study has the sources from which these blocks fell, or name a class with --fit-class."
    )


def _changes(given: Cover, fitted: Cover, names: Sequence[str]) -> list[FittedClass]:
    rows = [class_row(given.classes, name, "The land cover") for name in names]
    return [
        FittedClass(name, *(cover.classes[OBSTACLES].iloc[row].tolist() for cover in (given, fitted)))
        for name, row in zip(names, rows, strict=True)
    ]


def _warn_if_shorter(summary: RoughnessFit, given_m: float, fitted_m: float) -> None:
    if summary.roughness_factor > 1 or fitted_m < (1 - _NOISE) * given_m:
        warn(
            "fit-shortens-runouts",
            Rank.DECISIVE,
            f"The fit shortens the runouts: 95 % of the blocks stop within {fitted_m:,.0f} m, against "
            f"{given_m:,.0f} m before. It changes {listing(each.name for each in summary.classes)} all over "
            "the map, and zones will shrink. Cleared or overlooked blocks would give the same result: use it "
            "only if the surveyed area is complete.",
            setting="rockfall.surveyed_area",
        )


def _warn_if_weak(summary: RoughnessFit, fit: Fit) -> None:
    low, high = summary.interval
    ends = {"smoothest": low <= fit.factors[0], "roughest": high >= fit.factors[-1]}
    if open_ends := [name for name, is_reached in ends.items() if is_reached]:
        text = (
            f"The interval reaches the {' and the '.join(open_ends)} ground that could be tried, so "
            "the blocks do not bound the roughness there."
        )
        warn("fit-unbounded", Rank.CHECK, text)
    if summary.given.simulated and not summary.left_out.is_clear_gain:
        text = "On blocks left out, the fitted ground is not clearly better than the given one."
        advice = (
            " Keep the given legend."
            if summary.roughness_factor >= 1
            else " It is the more cautious of the two."
        )
        warn("fit-no-clear-gain", Rank.DECISIVE, text + advice)
