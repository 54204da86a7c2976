"""`gisrisk sources`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from gisrisk.cli.shared import common
from gisrisk.cli.shared.printing import print_warnings
from gisrisk.errors import InputError


def command(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="A new GeoPackage for the layers.")],
    settings: common.Settings = None,
    progress: common.Style = common.ProgressStyle.bar,
) -> None:
    """Write a study's rockfall sources and avalanche release areas as layers to edit and give back."""
    from gisrisk.core.notices import collect_warnings
    from gisrisk.core.work.runner import Runner
    from gisrisk.io.saving.output import new_geopackage
    from gisrisk.io.toml import parse_assignments
    from gisrisk.io.vectors import write_layers
    from gisrisk.study.load import load_site
    from gisrisk.study.schema import Study

    described = Study.from_file(study, parse_assignments(settings or []))
    layers: dict[str, Any] = {}
    with (
        new_geopackage(out) as draft,
        collect_warnings() as warnings,
        common.show_progress(progress) as report,
    ):
        runner = Runner(progress=report)
        runner.report("Reading the inputs")
        site = load_site(described)
        for hazard, table in described._tables().items():
            if found := hazard.sources_for_review(table, site, runner, described.seed):
                layers |= {f"{hazard.name}_{key}": layer for key, layer in found.layers.items()}
        if not layers:
            raise InputError(
                "There is nothing to review: the DEM has no such slopes, or the study's sources are a raster "
                "or a thalweg study's own areas. Lower the slope, or leave the sources to be found."
            )
        write_layers(layers, draft)
    print_warnings(warnings)
    for name, layer in layers.items():
        print(f"{name.replace('_', '.', 1)}: {len(layer):,} in {out}|layername={name}")
