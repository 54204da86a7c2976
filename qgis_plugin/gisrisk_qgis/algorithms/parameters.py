"""Makers of parameters. Each knows the study key or the flag that it sets, and how to read its value."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    NULL,
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameters,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from ..common import PluginError, tr
from ..study.snapshot import Selection

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
RASTERS = QgsProcessing.SourceType.TypeRaster

Reader = Callable[[Definition, dict[str, Any], QgsProcessingContext], Any]


class Setting(NamedTuple):
    key: str
    definition: Definition
    reader: Reader

    def advanced(self) -> Setting:
        self.definition.setFlags(self.definition.flags() | Definition.Flag.FlagAdvanced)
        return self

    def explained(self, text: str) -> Setting:
        self.definition.setHelp(text)
        return self


def read(reader: Reader, definition: Definition, given: dict[str, Any], context: QgsProcessingContext) -> Any:
    """None for a parameter that is left blank and has no default."""
    value = given.get(definition.name())
    if _is_blank(value) and _is_blank(definition.defaultValue()):
        return None
    return reader(definition, given, context)


def raster(name: str, key: str, label: str) -> Setting:
    return Setting(key, QgsProcessingParameterRasterLayer(name, label), _layer)


def features(name: str, key: str, label: str, *types: int, optional: bool = True) -> Setting:
    return Setting(key, QgsProcessingParameterFeatureSource(name, label, types, optional=optional), _features)


def any_layer(name: str, key: str, label: str, *types: int) -> Setting:
    return Setting(key, QgsProcessingParameterMapLayer(name, label, optional=True, types=types), _layer)


def field(name: str, key: str, label: str, layer: str) -> Setting:
    definition = QgsProcessingParameterField(name, label, parentLayerParameterName=layer, optional=True)
    return Setting(key, definition, QgsProcessingParameters.parameterAsString)


def number(
    name: str,
    key: str,
    label: str,
    default: float | None = None,
    limits: tuple[float, float] = (0, 1e12),
    decimals: int = 2,
    optional: bool = True,
) -> Setting:
    """A whole number if `decimals` is 0."""
    kinds = QgsProcessingParameterNumber.Type
    kind = kinds.Double if decimals else kinds.Integer
    definition = QgsProcessingParameterNumber(
        name, label, kind, default, optional and default is None, *limits
    )
    definition.setMetadata({"widget_wrapper": {"decimals": decimals}})
    values = QgsProcessingParameters
    return Setting(key, definition, values.parameterAsDouble if decimals else values.parameterAsInt)


def choice(name: str, key: str, label: str, options: Mapping[Any, str]) -> Setting:
    """`options` gives the text of each value. The first is the default."""
    definition = QgsProcessingParameterEnum(name, label, list(options.values()), defaultValue=0)
    return Setting(
        key, definition, lambda *given: list(options)[QgsProcessingParameters.parameterAsEnum(*given)]
    )


def revised(name: str, key: str, label: str, options: Mapping[Any, str], new: Any, released: Any) -> Setting:
    """A choice whose default has changed. Dialogs offer `new`, and a call that lacks it gets `released`."""
    setting = choice(name, key, label, options)
    setting.definition.setDefaultValue(list(options).index(released))
    setting.definition.setGuiDefaultValueOverride(list(options).index(new))
    return setting


def notes_on_revised(definitions: list[Definition], given: dict[str, Any]) -> list[str]:
    lacking = [
        f"{each.name()}={each.guiDefaultValueOverride()}"
        for each in definitions
        if isinstance(each.guiDefaultValueOverride(), int) and _is_blank(given.get(each.name()))
    ]
    note = tr("This call keeps the models and defaults of an earlier release. For today's, add {0}.")
    return [note.format(" ".join(lacking))] if lacking else []


def switch(name: str, key: str, label: str, default: bool) -> Setting:
    definition = QgsProcessingParameterBoolean(name, label, default)
    return Setting(key, definition, QgsProcessingParameters.parameterAsBoolean)


def text(name: str, key: str, label: str, default: str | None = None) -> Setting:
    definition = QgsProcessingParameterString(name, label, default, optional=default is None)
    return Setting(key, definition, QgsProcessingParameters.parameterAsString)


def file(
    name: str, key: str, label: str, patterns: str = "*.csv *.txt *.xlsx", optional: bool = True
) -> Setting:
    filters = tr("Files ({0});;All files (*.*)").format(patterns)
    return Setting(key, QgsProcessingParameterFile(name, label, optional=optional, fileFilter=filters), _path)


def folder(name: str, key: str, label: str) -> Setting:
    behaviour = QgsProcessingParameterFile.Behavior.Folder
    return Setting(key, QgsProcessingParameterFile(name, label, behaviour, optional=True), _path)


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, (str, type(NULL))) and not value)


def _path(definition: Definition, given: dict[str, Any], context: QgsProcessingContext) -> str:
    return str(Path(QgsProcessingParameters.parameterAsFile(definition, given, context)).absolute().resolve())


def _layer(definition: Definition, given: dict[str, Any], context: QgsProcessingContext) -> Any:
    layer = QgsProcessingParameters.parameterAsLayer(definition, given, context)
    if layer is None:
        cause = tr("{0}: '{1}' is not a layer that QGIS can open.")
        raise PluginError(cause.format(definition.description(), given.get(definition.name())))
    return layer


def _features(definition: Definition, given: dict[str, Any], context: QgsProcessingContext) -> Any:
    """The layer itself, or the features of it that a selection, a limit or a filter leaves."""
    value = given.get(definition.name())
    if not isinstance(value, QgsProcessingFeatureSourceDefinition):
        return _layer(definition, given, context)
    name, _ = value.source.valueAsString(context.expressionContext())
    layer = _layer(definition, {definition.name(): name}, context)
    source = QgsProcessingParameters.parameterAsSource(definition, given, context)
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks  # the engine repairs them
    return Selection(layer, [feature.id() for feature in source.getFeatures(QgsFeatureRequest(), unchecked)])
