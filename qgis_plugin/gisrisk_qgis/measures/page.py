"""The list of measures: buttons that draw one, a table that compares them, and the chosen one in full."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from itertools import count
from pathlib import Path

from qgis.core import QgsApplication, QgsGeometry, QgsSymbolLayerUtils, QgsVectorLayer
from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QHBoxLayout,
    QMenu,
    QSizePolicy,
    QTabWidget,
    QToolButton,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..common import PluginError, tr
from ..form.controls import Finder, row
from ..gui.activity import plain_label
from ..gui.parts import button
from ..results import loading
from ..sketches.sketcher import Sketcher
from ..study import tables
from ..study.sources import file_of
from .card import PARTS, MeasureCard, combined
from .effect import BuildingList, Effect, comparison_row, fill_row, table
from .findings import Tried, folder_name, note_tried, read_tried
from .kinds import MeasureKind, measure_kinds, symbol_of

_ICON = QSize(26, 16)
_MOST_ROWS = 6


class Measures(QWidget):
    changed = pyqtSignal()
    try_wanted = pyqtSignal()

    def __init__(self, sketcher: Sketcher, check: Callable[[MeasureKind], None]) -> None:
        """`check` raises a `PluginError` if the study cannot take that kind."""
        super().__init__()
        self.cards: list[MeasureCard] = []
        self._sketcher, self._check, self._is_on_map = sketcher, check, False
        self._folder: Path | None = None
        self._tried: dict[str, Tried] = {}
        self._running: dict[str, str] = {}  # the cards' fingerprints when the run began
        self._shown: object = None
        self.draw_buttons = {name: self._draw_button(name, kind) for name, kind in measure_kinds().items()}
        self.introduction = plain_label(tr("Press one of these, and draw it on the map."))
        self.table = table(tr("Measure"), tr("Risk"), tr("Cost"), tr("Worth"))
        self.table.headerItem().setToolTip(
            3, tr("The loss that it avoids, less its costs, at today's value.")
        )
        self.table.currentItemChanged.connect(self._show_chosen)
        self.table.itemClicked.connect(self._look_at_chosen)
        self.try_button = button(tr("Try the measures"), "/mActionStart.svg", self.try_wanted.emit)
        self.try_button.setToolTip(
            tr("A quick run, with no report. What has not changed is not simulated again.")
        )
        self.effect, self.buildings, self.tabs = Effect(), BuildingList(), QTabWidget()
        self.buildings.picked.connect(self._point_out)
        self._lay_out()
        self._list()

    def load(self, options: list[tables.Table], find: Finder) -> None:
        for card in list(self.cards):
            self._drop(card)
        for option in options:
            self._add(option, find)
        self._choose(0)

    def collect(self) -> list[tables.Table]:
        return [card.collect() for card in self.cards]

    def chosen(self) -> MeasureCard | None:
        place = self.table.indexOfTopLevelItem(self.table.currentItem())
        return self.cards[place] if 0 <= place < len(self.cards) else None

    def follow(self, folder: Path | None) -> None:
        """Show what this output folder says of the measures."""
        is_other = folder != self._folder
        self._folder, self._tried = folder, read_tried(folder) if folder else {}
        self._list()
        if is_other:  # a project may have been saved with a measure's map showing
            self._tick_map()

    def note_start(self) -> None:
        self._running = {card.name(): card.fingerprint() for card in self.cards}

    def note_results(self, folder: Path) -> None:
        note_tried(folder, self._running)
        self._shown = None
        self.follow(folder)
        if self.tabs.currentIndex() == 0 and self._tried:
            self.tabs.setCurrentWidget(self.effect)

    def show_on_map(self, is_wanted: bool) -> None:
        """The risk with a measure must not pass for today's, so it shows only while this page does."""
        if is_wanted != self._is_on_map:
            self._is_on_map = is_wanted
            self._tick_map()

    def _lay_out(self) -> None:
        self.more_button, self._design = QToolButton(), QVBoxLayout()
        self.more_button.setText(tr("Variants"))
        self.more_button.setIcon(QgsApplication.getThemeIcon("/mActionEditCopy.svg"))
        self.more_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.more_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.more_button.setMenu(QMenu(self.more_button))
        self.more_button.menu().aboutToShow.connect(self._offer_variants)
        design = QWidget()
        design.setLayout(self._design)
        self._design.setContentsMargins(0, 0, 0, 0)
        self._design.addStretch()
        for page, title in (
            (design, tr("Design")),
            (self.effect, tr("Effect")),
            (self.buildings, tr("Buildings")),
        ):
            self.tabs.addTab(page, title)
        self._actions, kinds, column = (
            row(self.try_button, self.more_button),
            QHBoxLayout(),
            QVBoxLayout(self),
        )
        kinds.setSpacing(2)
        for each in self.draw_buttons.values():
            kinds.addWidget(each)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(kinds)
        for widget in (self.introduction, self.table, self._actions, self.tabs):
            column.addWidget(widget)

    def _draw_button(self, name: str, kind: MeasureKind) -> QToolButton:
        made, symbol = QToolButton(), symbol_of(kind.sketch.is_area, kind.sketch.colour)
        made.setIcon(QgsSymbolLayerUtils.symbolPreviewIcon(symbol, _ICON))
        made.setIconSize(_ICON)
        made.setText(kind.sketch.title)
        made.setToolTip(kind.sketch.hint)
        made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        made.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        made.clicked.connect(lambda: self._sketcher.guarded(lambda: self._draw(name, kind)))
        return made

    def _draw(self, name: str, kind: MeasureKind) -> None:
        def drawn(shape: QgsGeometry) -> None:
            title = self._unused(f"{kind.sketch.title} {number}" for number in count(1))
            card = self._add({"name": title, **kind.new}, lambda _: None, name)
            try:
                card.shapes[kind.shape_key].take(shape, title)
            except PluginError:
                self._drop(card)
                raise
            self._design_anew(card)

        self._check(kind)
        self._sketcher.draw(kind.sketch.hint, kind.sketch.is_area, kind.sketch.colour, drawn)

    def _unused(self, names: Iterable[str]) -> str:
        """A name with results would show another measure's."""
        taken = {folder_name(name).lower() for name in (*self._tried, *(card.name() for card in self.cards))}
        return next(name for name in names if folder_name(name).lower() not in taken)

    def _offer_variants(self) -> None:
        menu, card = self.more_button.menu(), self.chosen()
        menu.clear()
        if card is None:
            return
        option = card.collect()
        variants = {tr("Copy '{0}', to try another size").format(card.name()): option}
        for other in self.collect():
            if not any(part in option and part in other for part in PARTS) and other != option:
                variants[tr("Combine it with '{0}'").format(other["name"])] = combined(option, other)
        for text, variant in variants.items():
            menu.addAction(text.replace("&", "&&")).triggered.connect(partial(self._add_variant, variant))

    def _add_variant(self, option: tables.Table, *_: object) -> None:
        name = option["name"]
        name = self._unused(f"{name} ({number})" if number > 1 else name for number in count(1))
        self._design_anew(self._add({**option, "name": name}, lambda _: None))

    def _design_anew(self, card: MeasureCard) -> None:
        self._choose(self.cards.index(card))
        self.tabs.setCurrentIndex(0)

    def _add(self, option: tables.Table, find: Finder, drawn: str = "") -> MeasureCard:
        card = MeasureCard(option, self._sketcher, drawn)
        card.hide()
        self._design.insertWidget(0, card)
        card.load(option, find)
        self.cards.append(card)
        QTreeWidgetItem(self.table)
        card.remove_button.clicked.connect(lambda: self._remove(card))
        card.changed.connect(self._list)
        self._list()
        return card

    def _drop(self, card: MeasureCard) -> None:
        place = self.cards.index(card)
        card.changed.disconnect(self._list)
        self.cards.remove(card)
        self.table.takeTopLevelItem(place)
        card.setParent(None)
        card.deleteLater()
        self._list()

    def _remove(self, card: MeasureCard) -> None:
        """Its sketches leave the map, unless another measure has them. Their files stay."""
        self._sketcher.stop()
        layers = card.layers()
        self._drop(card)
        for layer in layers:
            path, is_shared = file_of(layer), any(layer in other.layers() for other in self.cards)
            if path and path.parent.name.endswith("sketches") and not is_shared and not layer.isModified():
                self._sketcher.project.removeMapLayer(layer)
                self._sketcher.said.emit(tr("Removed. Its shape is still in {0}.").format(path))

    def _choose(self, place: int) -> None:
        self.table.setCurrentItem(self.table.topLevelItem(place))
        self._list()

    def _state(self, card: MeasureCard) -> tuple[Tried | None, str]:
        """Its results, unless it has changed since, and what must be said of them."""
        if (tried := self._tried.get(card.name())) is None:
            return None, tr("It has not been tried yet.")
        if tried.fingerprint is None:
            return tried, tr("From a run outside this dock, in which it may have differed.")
        if tried.fingerprint != card.fingerprint():
            return None, tr("It has changed since it was tried. Try it again.")
        return tried, ""

    def _list(self) -> None:
        for place, card in enumerate(self.cards):
            tried, untried = (
                self._state(card)[0],
                tr("changed") if card.name() in self._tried else tr("not tried"),
            )
            texts, colour = comparison_row(tried) if tried else ([untried, "", ""], "")
            fill_row(self.table.topLevelItem(place), [card.name(), *texts], colour)
        rows = min(len(self.cards), _MOST_ROWS) * max(self.table.sizeHintForRow(0), 0)
        self.table.setFixedHeight(
            self.table.header().sizeHint().height() + rows + 2 * self.table.frameWidth()
        )
        for widget in (self.table, self._actions, self.tabs):
            widget.setVisible(bool(self.cards))
        self.introduction.setVisible(not self.cards)
        self._show_chosen()
        self.changed.emit()

    def _show_chosen(self, *_: object) -> None:
        chosen = self.chosen()
        for card in self.cards:
            card.setVisible(card is chosen)
        state = self._state(chosen) if chosen else (None, "")
        if state != self._shown:
            self._shown = state
            self.effect.show_tried(*state)
            self.buildings.show_tried(*state)
            if self._is_on_map:
                self._tick_map()

    def _look_at_chosen(self) -> None:
        for layer in card.layers() if (card := self.chosen()) else []:
            self._sketcher.bring_into_view(layer)

    def _maps(self) -> dict[Path, QgsVectorLayer]:
        """The layer of each measure's buildings, by its folder."""
        folder, layers = self._folder, self._sketcher.project.mapLayers().values()
        files = {file_of(layer): layer for layer in layers if folder and loading.belongs_to(layer, folder)}
        return {path.parent: layer for path, layer in files.items() if path and path.parts[-3] == "options"}

    def _chosen_map(self) -> QgsVectorLayer | None:
        tried = self._state(card)[0] if (card := self.chosen()) else None
        return self._maps().get(tried.folder) if tried else None

    def _tick_map(self) -> None:
        wanted, root = self._chosen_map() if self._is_on_map else None, self._sketcher.project.layerTreeRoot()
        for layer in self._maps().values():
            if (node := root.findLayer(layer)) is not None:
                node.setItemVisibilityChecked(layer is wanted)

    def _point_out(self, building: int) -> None:
        if (layer := self._chosen_map()) is not None:
            for feature in layer.getFeatures(f'"input_fid" = {int(building)}'):
                self._sketcher.point_out(layer, feature)
