"""Real QGIS, with a profile of its own. Run these tests with run.sh."""

import os
import shutil
import sys
from functools import partialmethod
from pathlib import Path

import pytest
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QObject, QSettings, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from support import SAMPLE, Site, wait_for

_skipped = []
_application = []  # Qt does not survive its application being collected


def pytest_runtest_logreport(report):
    if report.skipped:
        _skipped.append(report.nodeid)


def pytest_sessionfinish(session):
    if _skipped and os.environ.get("GISRISK_REQUIRE_QGIS") == "1":
        print(f"\nGISRISK_REQUIRE_QGIS is set, but {len(_skipped)} tests were skipped.")
        session.exitstatus = 1


@pytest.fixture(scope="session", autouse=True)
def qgis(tmp_path_factory):
    profile = str(tmp_path_factory.mktemp("profile"))
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = profile
    QCoreApplication.setOrganizationName("gisrisk-tests")
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, profile)
    _application.append(QgsApplication([], True, profile))
    QgsApplication.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
    from gisrisk_qgis import classFactory
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = classFactory(None)
    plugin.initProcessing()
    yield
    plugin.unload()
    QgsApplication.exitQgis()


@pytest.fixture(autouse=True)
def project(qgis, monkeypatch):
    """An exception in a Qt slot fails the test, where PyQt would abort."""
    faults = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: faults.append(error))
    yield QgsProject.instance()
    QgsProject.instance().clear()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    if faults:
        raise faults[0]


@pytest.fixture
def site(tmp_path):
    """A copy of the sample, in a folder whose name has spaces and accents."""
    return Site(Path(shutil.copytree(SAMPLE, tmp_path / "Vallée d'été ü")))


@pytest.fixture
def fake_engine(tmp_path, monkeypatch):
    """Stands a shell script in for the engine's Python. It answers --version, and otherwise runs `body`."""
    from gisrisk_qgis import bundle

    def install(body, version=None):
        script = tmp_path / "python"
        answer = f"echo gisrisk {version or bundle.version()}"
        script.write_text(f'#!/bin/sh\ncase "$*" in *--version*) {answer}; exit;; esac\n{body}\n')
        script.chmod(0o755)
        monkeypatch.setenv("GISRISK_PYTHON", str(script))

    return install


@pytest.fixture
def no_report(monkeypatch):
    """Drawing it takes longer than a test's simulations."""
    from gisrisk_qgis.study.jobs import StudyJob

    monkeypatch.setattr(StudyJob, "__init__", partialmethod(StudyJob.__init__, quick=True))


@pytest.fixture
def dock():
    from gisrisk_qgis.gui.dock import Dock
    from gisrisk_qgis.gui.engine_dialog import EngineDialog

    dock = Dock(None, EngineDialog())
    yield dock
    dock.close_for_good()
    wait_for(lambda: dock.activity.task is None)
    dock.deleteLater()


class Browser(QObject):
    opened = None

    @pyqtSlot(QUrl)
    def open(self, url):
        self.opened = QUrl(url)


@pytest.fixture
def browser():
    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser.open)
    yield browser
    QDesktopServices.unsetUrlHandler("file")
