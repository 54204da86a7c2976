"""Finding, checking, installing and stopping the engine."""

import os
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest
from gisrisk_qgis import bundle
from gisrisk_qgis.common import Cancelled, EngineError, PluginError, Watcher
from gisrisk_qgis.engine import locate, platforms
from gisrisk_qgis.engine.client import Engine
from gisrisk_qgis.engine.install import find_base_python, install
from support import pick, wait_for


def test_the_real_engine_passes_its_check_whatever_qgis_has_set(monkeypatch):
    for name in ("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA"):
        monkeypatch.setenv(name, "/nowhere")
    assert f"gisrisk {bundle.version()} is ready" in Engine.find().check(Watcher())


def test_the_setting_comes_before_the_variable_and_that_before_the_private_engine(monkeypatch, tmp_path):
    monkeypatch.setattr(locate, "home", lambda: tmp_path)
    monkeypatch.delenv("GISRISK_PYTHON")
    (tmp_path / "engine-a").mkdir()
    with pytest.raises(EngineError, match=r"not installed.*Install engine"):
        Engine.find()
    (tmp_path / "engine-a" / locate.COMPLETE).touch()
    assert Engine.find().python == str(tmp_path / "engine-a/bin/python")
    monkeypatch.setenv("GISRISK_PYTHON", "variable")
    locate.choose_python(' "C:\\my python\\python.exe" ')
    chosen = Engine.find().python
    locate.choose_python("")
    assert (chosen, Engine.find().python) == ("C:\\my python\\python.exe", "variable")


@pytest.mark.parametrize(
    ("python", "cause"),
    [("/no/such/python", "cannot be started"), (sys.executable, "No module named gisrisk")],
)
def test_a_python_without_the_engine_is_named_with_the_cure(python, cause):
    with pytest.raises(EngineError, match=f"{python}.*{cause}.*Install engine"):
        Engine(python).run(["run"], Watcher())


def test_an_engine_of_another_version_is_refused(fake_engine):
    fake_engine("", version="99.0.0")
    with pytest.raises(EngineError, match=r"version 99\.0\.0"):
        Engine.find().run(["run"], Watcher())


def test_a_crash_shows_the_last_lines(fake_engine):
    fake_engine("seq 100000 >&2; printf 'caf\\351 Segfault' >&2; exit 139")
    with pytest.raises(EngineError, match=r"(?s)status 139.*Segfault") as caught:
        Engine.find().run(["run"], Watcher())
    assert len(str(caught.value)) < 300


def test_progress_warnings_and_bad_input_are_told_apart(fake_engine):
    lines = """echo '{"stage": "Blocks", "done": 1, "total": 4}' >&2; echo 'Warning: wet' >&2; echo 42"""
    fake_engine(lines)
    seen = []
    answer = Engine.find().run(["run"], Watcher(progress=lambda *event: seen.append(event)))
    assert (seen, answer.warnings, answer.json()) == ([("Blocks", 0.25)], ["wet"], 42)
    fake_engine(lines + "; printf 'Error: a fault\\n  and its cure\\n' >&2; exit 2")
    with pytest.raises(PluginError, match=r"^a fault\n  and its cure$"):
        Engine.find().run(["run"], Watcher())


def test_the_bar_follows_the_whole_run_and_tells_the_time_left(dock, site, fake_engine):
    event = '{"stage": "Zones", "done": 1, "total": 10, "overall": 0.8, "seconds_left": 200}'
    fake_engine(f"echo '{event}' >&2; sleep 600")
    pick(dock, layers__dem=site.dem())
    dock.output.setFilePath(str(site.folder / "out"))
    dock.run_button.click()
    wait_for(lambda: "left" in dock.activity.bar.text(), 60)
    assert (dock.activity.stage.text(), dock.activity.bar.text()) == ("Zones", "80 % · about 3 min left")


@pytest.mark.parametrize("compiles", [True, False])
def test_an_engine_is_installed_only_once_it_is_compiled(tmp_path, compiles):
    (base := tmp_path / "python").write_text(
        f"""#!/bin/sh
        case "$*" in
            *"-m venv"*) for last; do :; done; mkdir "$last/bin"; cp "$0" "$last/bin/python";;
            *--version*) echo gisrisk {bundle.version()};;
            *warm_up*) echo '{{"stage": "Compiling", "done": 1, "total": 2}}'; exit {int(not compiles)};;
        esac"""
    )
    base.chmod(0o755)
    seen = []
    with nullcontext() if compiles else pytest.raises(EngineError, match="could not be compiled"):
        install(
            tmp_path / "a.whl",
            tmp_path / "home",
            Watcher(progress=lambda *event: seen.append(event)),
            str(base),
        )
    assert seen[-1] == ("Compiling", pytest.approx(0.85))
    assert len(list(tmp_path.glob(f"home/*/{locate.COMPLETE}"))) == compiles


def test_cancel_ends_a_stubborn_engine_and_its_children(fake_engine, tmp_path):
    mark = tmp_path / "child"
    fake_engine(f"trap '' INT TERM; sleep 600 & echo $! > '{mark}.new'; mv '{mark}.new' '{mark}'; wait")
    with pytest.raises(Cancelled):
        Engine.find().run(["run"], Watcher(mark.exists))
    status = Path("/proc") / mark.read_text().strip() / "status"
    wait_for(lambda: not status.exists() or "zombie" in status.read_text(), 20)


def test_an_unfit_python_is_passed_over_or_named(tmp_path):
    old = tmp_path / "python3.9"
    old.write_text("#!/bin/sh\necho 'AssertionError: it is version 3.9' >&2; exit 1")
    old.chmod(0o755)
    fit = os.environ["GISRISK_PYTHON"]
    assert find_base_python(["", "/no/python", str(old), fit], Watcher()) == fit
    with pytest.raises(EngineError, match=r"python3\.9: it is version 3\.9"):
        find_base_python([str(old)], Watcher())


def test_a_failed_installation_leaves_the_earlier_engine_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    (tmp_path / "home/engine-earlier").mkdir(parents=True)
    wheel = tmp_path / "gisrisk-0.1.0-py3-none-any.whl"
    wheel.write_text("cut short")
    with pytest.raises(EngineError, match=r"^pip could not.*is invalid"):
        install(wheel, tmp_path / "home", Watcher(), os.environ["GISRISK_PYTHON"])
    assert [path.name for path in (tmp_path / "home").iterdir()] == ["engine-earlier"]


def test_windows_looks_past_qgis_bin_and_the_store():
    environment = {
        "LocalAppData": r"C:\Users\Zoé\AppData\Local",
        "ProgramFiles": r"C:\Program Files",
        "Path": r"C:\Users\Zoé\AppData\Local\Microsoft\WindowsApps;.;D:\conda",
    }
    found = platforms.python_candidates("win32", environment, r"C:\OSGeo4W\apps\Python312")
    assert found[0] == r"C:\Users\Zoé\AppData\Local\Programs\Python\Python313\python.exe"
    assert found[-2:] == [r"C:\OSGeo4W\apps\Python312\python.exe", r"D:\conda\python.exe"]
    assert platforms.python_of(r"C:\e", "win32") == r"C:\e\Scripts\python.exe"
    assert list(platforms.process_options("win32")) == ["creationflags"]
    assert platforms.clean_environment({"PythonHome": "q", "Proj_Lib": "q", "Path": "p"}) == {"Path": "p"}


def test_macos_looks_beyond_the_docks_path_and_never_at_the_xcode_stub():
    found = platforms.python_candidates("darwin", {"PATH": "/usr/bin:/bin"}, "/Applications/QGIS.app")
    assert "/opt/homebrew/bin/python3.12" in found
    assert "/Library/Frameworks/Python.framework/Versions/3.11/bin/python3.11" in found
    assert "/usr/bin/python3" not in found
    assert "/usr/bin/python3" in platforms.python_candidates("linux", {}, "/usr")
