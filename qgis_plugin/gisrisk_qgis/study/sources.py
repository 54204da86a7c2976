"""Between a QGIS layer and the name that a study file gives it."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..common import PluginError, tr
from .tables import Table


def file_of(layer: QgsMapLayer) -> Path | None:
    if layer.providerType() not in ("ogr", "gdal"):
        return None
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path).resolve() if path and Path(path).exists() else None


def name_of(layer: QgsMapLayer) -> str:
    """The layer as a study file names it, which needs a file on disk."""
    if isinstance(layer, QgsRasterLayer):
        return raster_file(layer)
    path = file_of(layer)
    if path is None:
        raise PluginError(
            tr("The layer '{0}' is not in a file, so a study file cannot name it. Export it first.").format(
                layer.name()
            )
        )
    options = {**options_of(layer.source()), "subset": layer.subsetString()}
    if not (options["layername"] or options["layerid"]) and len(_tables(str(path))) > 1:
        options["layerid"] = "0"  # QGIS leaves it out of a source, and the engine takes no table unasked
    return "|".join([str(path), *(f"{key}={value}" for key, value in options.items() if value)])


def options_of(source: str) -> dict[str, str]:
    """What picks features from a file. The filter comes last, since it may hold any character."""
    head, _, subset = source.partition("|subset=")
    given = {key.lower(): value for key, _, value in (part.partition("=") for part in head.split("|")[1:])}
    return {**{key: given.get(key, "") for key in ("layername", "layerid", "geometrytype")}, "subset": subset}


def raster_file(layer: QgsRasterLayer) -> str:
    source = layer.source()
    if layer.providerType() != "gdal" or not (source.startswith("/vsi") or Path(source).exists()):
        raise PluginError(
            tr("The raster '{0}' is not a plain file. Export it as a GeoTIFF.").format(layer.name())
        )
    declared = layer.dataProvider().crs()
    if _is_on_earth(declared) and layer.crs() != declared:
        raise PluginError(
            tr(
                "The raster '{0}' has another coordinate system in QGIS than in its file. Write the right "
                "one to the file with Raster > Projections > Assign Projection."
            ).format(layer.name())
        )
    return source if source.startswith("/vsi") else str(Path(source).resolve())


def dem_settings(dem: QgsRasterLayer) -> Table:
    """What the user has told QGIS of a DEM, and its file does not say, as keys of `[layers]`."""
    settings: Table = {}
    provider = dem.dataProvider()
    if _is_on_earth(dem.crs()) and not _is_on_earth(provider.crs()):
        settings["crs"] = _crs_text(dem.crs())
    ranges = provider.userNoDataValues(1)
    if len(ranges) > 1 or any(span.min() != span.max() for span in ranges):
        raise PluginError(
            tr("The DEM '{0}' has several no-data values set in QGIS. Export it as a GeoTIFF.").format(
                dem.name()
            )
        )
    if ranges:
        settings["dem_nodata"] = ranges[0].min()
    return settings


def _is_on_earth(crs: QgsCoordinateReferenceSystem) -> bool:
    """Some programs write a local placeholder for an unknown system."""
    return crs.isValid() and not crs.toWkt().startswith(("LOCAL_CS", "ENGCRS"))


def _crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()


def layer_named(name: str, project: QgsProject) -> QgsMapLayer | None:
    """The project's layer that a study file calls `name`, or else a new one that is not in the project."""
    path, _, options = name.partition("|")
    if not Path(path).is_file():
        return None
    for layer in project.mapLayers().values():
        if layer.isValid() and file_of(layer) == Path(path).resolve() and _same_part(layer, name):
            return layer
    title = options.partition("layername=")[2].split("|")[0] or Path(path).stem
    layer = QgsVectorLayer(name, title, "ogr")
    if layer.isValid() and layer.isSpatial():
        ambiguous = not options and len(layer.dataProvider().subLayers()) > 1
        return None if ambiguous else layer
    layer = QgsRasterLayer(name, title, "gdal")
    return layer if layer.isValid() else None


def _same_part(layer: QgsMapLayer, name: str) -> bool:
    return isinstance(layer, QgsRasterLayer) or _part(name_of(layer)) == _part(name)


def _part(name: str) -> tuple[str, str, str]:
    """The table, the kind of geometry and the filter, in one spelling."""
    options, tables = options_of(name), _tables(name.partition("|")[0])
    only_table = tables.get("0", "") if len(tables) == 1 else ""
    table = options["layername"] or tables.get(options["layerid"], options["layerid"]) or only_table
    return table.lower(), options["geometrytype"].lower(), options["subset"]


def _tables(path: str) -> dict[str, str]:
    """The names of a file's tables, by their numbers."""
    found = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(path)
    return {str(table.layerNumber()): table.name() for table in found}
