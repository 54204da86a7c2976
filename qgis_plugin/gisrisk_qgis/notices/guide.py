"""Words each notice for the dock, and finds where a click on it should go."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas

from ..common import tr
from ..gui.manual import open_manual
from . import keys
from .places import Place, Places, feature_of
from .records import Notice, Rank
from .wording import Worded, in_dock_words

if TYPE_CHECKING:
    from ..form.editor import StudyEditor


class Link(NamedTuple):
    text: str
    follow: Callable[[], None]


class Remark(NamedTuple):
    rank: Rank
    text: str
    links: list[Link]  # a click anywhere on it follows the first


class Guide:
    def __init__(self, editor: StudyEditor, canvas: QgsMapCanvas, project: QgsProject) -> None:
        self._places, self._canvas, self._project = Places(editor), canvas, project

    def remark(self, notice: Notice, folder: Path | None) -> Remark:
        worded = in_dock_words(notice.text, notice.setting, self._places.control)
        links = [
            self._to_feature(notice, folder),
            self._to_control(notice, worded),
            self._to_manual(notice, worded),
        ]
        text = f"{notice.variant}: {worded.text}" if notice.variant else worded.text
        return Remark(notice.rank, text, list(filter(None, links)))

    def _to_feature(self, notice: Notice, folder: Path | None) -> Link | None:
        def show() -> None:  # it is looked up again, since its layer may have gone
            if feature := feature_of(notice, folder, self._project):
                feature.show_on(self._canvas)

        return Link(tr("Show on the map"), show) if feature_of(notice, folder, self._project) else None

    def _to_control(self, notice: Notice, worded: Worded) -> Link | None:
        def find() -> Place | None:
            within = [key for key in worded.controlled if key.startswith(f"{notice.setting}.")]
            places = map(self._places.nearest, filter(None, [*within, notice.setting, *worded.controlled]))
            return next(filter(None, places), None) or self._places.picker_of(notice.layer_id)

        def reveal() -> None:
            if place := find():
                place.reveal()

        return Link(place.trail(), reveal) if (place := find()) else None

    def _to_manual(self, notice: Notice, worded: Worded) -> Link | None:
        has_no_control = notice.setting and not self._places.nearest(notice.setting)
        beyond = [notice.setting] if has_no_control else worded.beyond
        if not beyond:
            return None
        anchor = keys.anchors().get(beyond[0], "")
        return Link(tr("A study file can set this: see the manual"), partial(open_manual, keys.PAGE, anchor))
