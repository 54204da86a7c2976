"""The small parts of the dock's frame: its toolbar, banner, folds, buttons and file dialogs."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import (
    QAction,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QMenu,
    QPushButton,
    QSizePolicy,
    QToolBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..common import tr
from .activity import plain_label


class Toolbar(QToolBar):
    def __init__(self) -> None:
        super().__init__()
        self.setIconSize(QSize(16, 16))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def add(self, icon: str, text: str, tip: str, slot: Callable[[], object]) -> QAction:
        action = self.addAction(_icon(icon), text)
        action.setToolTip(tip)
        action.triggered.connect(lambda: slot())
        return action


class Banner(QFrame):
    """A remark on yellow, with the button that deals with it."""

    def __init__(self, text: str, cure: QPushButton) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.setStyleSheet("#banner { background: #fff3cd; border-radius: 3px } QLabel { color: #222b33 }")
        line = QHBoxLayout(self)
        line.addWidget(plain_label(text), 1)
        line.addWidget(cure)


class Folding(QWidget):
    """A body under a heading that shows and hides it. It starts folded."""

    def __init__(self, body: QWidget) -> None:
        super().__init__()
        self.heading, self.body = QToolButton(), body
        self.heading.setCheckable(True)
        self.heading.setStyleSheet("QToolButton { border: none; font-weight: bold }")
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.toggled.connect(self._unfold)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.heading)
        column.addWidget(body)
        self._unfold(False)

    def _unfold(self, is_open: bool) -> None:
        self.heading.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self.body.setVisible(is_open)


class MenuButton(QToolButton):
    """A click does the usual thing, and the arrow beside it offers the others."""

    def __init__(self, text: str, icon: str, slot: Callable[[], object]) -> None:
        super().__init__()
        self.setText(text)
        self.setIcon(_icon(icon))
        self.setMenu(QMenu(self))
        self.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self.clicked.connect(lambda: slot())


def button(text: str, icon: str, slot: Callable[[], object]) -> QPushButton:
    made = QPushButton(_icon(icon), text)
    made.clicked.connect(lambda: slot())
    return made


def ask_which_to_open(parent: QWidget, folder: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, tr("Open a study"), folder, _study_files())
    return Path(name) if name else None


def ask_where_to_save(parent: QWidget, folder: str) -> Path | None:
    dialog = QFileDialog(parent, tr("Save the study"), folder, _study_files())
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix("toml")  # added before the dialog asks about overwriting
    return Path(dialog.selectedFiles()[0]) if dialog.exec() else None


def _study_files() -> str:
    return tr("Study files (*.toml)")


def _icon(name: str) -> QIcon:
    """From a file, or else from QGIS's theme."""
    return QIcon(name) if Path(name).is_file() else QgsApplication.getThemeIcon(name)
