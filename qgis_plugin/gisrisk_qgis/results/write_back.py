"""Writes the results as attributes of the user's own layer."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import NULL, QgsFeatureRequest, QgsGeometry, QgsVectorDataProvider, QgsVectorLayer

from ..common import PluginError, tr
from ..study.agreement import is_null, open_table, same_footprint
from .fields import (
    ALWAYS_WRITTEN,
    FEATURE_ID,
    LIFE_TOTALS,
    RESULT_FIELDS,
    field_names,
    labels,
    new_field,
    set_aliases,
)


class Row(NamedTuple):
    footprint: QgsGeometry
    values: dict[str, Any]


Rows = dict[int, Row]


def read_rows(results: Path, namesakes: Collection[str] = ()) -> Rows:
    """The result of each building, by the feature id that it has in the user's layer."""
    layer = open_table(f"{results}|layername=buildings")
    if layer.fields().lookupField(FEATURE_ID) < 0:
        raise PluginError(tr("The buildings of {0} cannot be read. Run the study again.").format(results))
    columns = [name.lower() for name in layer.fields().names()]
    # The engine renames a user's field only if it has a result of that name.
    users = [name for name in namesakes if f"{name}_in" not in columns]
    names = [name for name in RESULT_FIELDS if name in layer.fields().names() and name not in users]
    return {
        row[FEATURE_ID]: Row(
            row.geometry(), {name: None if row[name] == NULL else row[name] for name in names}
        )
        for row in layer.getFeatures()
    }


def write_back(layer: QgsVectorLayer, rows: Rows) -> list[str]:
    """One undo step in an edit session; otherwise saved at once. Returns what the user should know."""
    names = field_names(layer)
    given = set(next(iter(rows.values())).values)
    earlier = {name for name in RESULT_FIELDS if layer.fields().lookupField(names[name]) >= 0}
    totals = [*ALWAYS_WRITTEN, *(LIFE_TOTALS if "life_risk" in given else ())]
    wanted = [name for name in RESULT_FIELDS if name in {*given, *earlier, *totals}]
    _require_writable(layer, adds_fields=not earlier.issuperset(wanted))
    agrees = _footprints_agree(layer, rows)
    if not any(agrees.values()):
        cause = tr("No result has both the id and the footprint of a feature of '{0}', so none was written.")
        raise PluginError(cause.format(layer.name()))
    # Where they disagree, an earlier run's values would pass for this run's.
    values = {key: rows[key].values if agreed else {} for key, agreed in agrees.items()}
    in_session = layer.isEditable()
    if not in_session and not layer.startEditing():
        raise PluginError(tr("The layer '{0}' is read-only.").format(layer.name()))
    layer.beginEditCommand(tr("Write the results of gisrisk"))
    if _edit(layer, {name: names[name] for name in wanted}, values):
        layer.endEditCommand()
        saved = in_session or layer.commitChanges()
    else:
        layer.destroyEditCommand()
        saved = False
    if not saved:
        causes = " ".join(layer.commitErrors())
        if not in_session:
            layer.rollBack()
        raise PluginError(tr("The layer '{0}' did not take the results. {1}").format(layer.name(), causes))
    set_aliases(layer, {names[name]: labels()[name] for name in wanted})
    layer.triggerRepaint()
    skipped = len(rows) - sum(agrees.values())
    return _notes(layer, {name: names[name] for name in given}, earlier.difference(given, totals), skipped)


def _require_writable(layer: QgsVectorLayer, adds_fields: bool) -> None:
    abilities = layer.dataProvider().capabilities()
    can_change = abilities & QgsVectorDataProvider.Capability.ChangeAttributeValues
    can_add = abilities & QgsVectorDataProvider.Capability.AddAttributes
    if layer.readOnly() or not can_change or (adds_fields and not can_add):
        raise PluginError(tr("The layer '{0}' is read-only.").format(layer.name()))


def _footprints_agree(layer: QgsVectorLayer, rows: Rows) -> dict[int, bool]:
    """QGIS stays usable during a run, and saving edits can hand a feature's id to another feature."""
    return {
        feature.id(): same_footprint(feature.geometry(), rows[feature.id()].footprint)
        for feature in layer.getFeatures(QgsFeatureRequest().setNoAttributes())
        if feature.id() in rows
    }


def _edit(layer: QgsVectorLayer, names: Mapping[str, str], rows: Mapping[int, Mapping[str, Any]]) -> bool:
    for name, own_name in names.items():
        missing = layer.fields().lookupField(own_name) < 0
        if missing and not layer.addAttribute(new_field(own_name, RESULT_FIELDS[name])):
            return False
    columns = {name: layer.fields().lookupField(own_name) for name, own_name in names.items()}
    request = QgsFeatureRequest().setSubsetOfAttributes(list(columns.values()))
    present = {feature.id(): feature.attributes() for feature in layer.getFeatures(request)}
    for key, row in rows.items():
        values = {column: NULL if row.get(name) is None else row[name] for name, column in columns.items()}
        # A run after a small change leaves most values as they are, and each edit is slow to save.
        changed = {
            column: value for column, value in values.items() if not _is_same(present[key][column], value)
        }
        if changed and not layer.changeAttributeValues(key, changed, {}, True):
            return False
    return _renew_unsaved(layer)


def _is_same(first: Any, second: Any) -> bool:
    return is_null(first) == is_null(second) and (is_null(first) or bool(first == second))


def _renew_unsaved(layer: QgsVectorLayer) -> bool:
    """On saving, QGIS 3.22 drops a new feature's values in any field that is younger than the feature."""
    selected = set(layer.selectedFeatureIds())
    for key, unsaved in sorted(layer.editBuffer().addedFeatures().items(), reverse=True):
        if len(unsaved.fields()) < len(unsaved.attributes()):
            feature = layer.getFeature(key)
            if not (layer.deleteFeature(key) and layer.addFeature(feature)):
                return False
            if key in selected:
                layer.select(feature.id())
    return True


def _notes(layer: QgsVectorLayer, names: Mapping[str, str], emptied: set[str], skipped: int) -> list[str]:
    notes = [
        tr("'{0}' has a field '{1}' of its own, so that result is in '{2}'.").format(layer.name(), name, own)
        for name, own in sorted(names.items())
        if own != name
    ]
    if stale := sorted(emptied):
        notes.append(
            tr("These fields are not part of this run, and are empty: {0}.").format(", ".join(stale))
        )
    if skipped:
        notes.append(
            tr(
                "{0} features of '{1}' got no result, since they no longer have the id and the footprint "
                "that were simulated. Were they changed or hidden during the run?"
            ).format(skipped, layer.name())
        )
    return notes
