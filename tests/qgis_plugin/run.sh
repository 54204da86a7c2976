#!/bin/sh
# Runs the plugin's tests in real QGIS, against the engine in .venv. Arguments go to pytest.
# With GISRISK_REQUIRE_QGIS=1, anything that would be skipped fails.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
root=$(dirname "$(dirname "$here")")
python=${GISRISK_QGIS_PYTHON:-/usr/bin/python3}

if ! "$python" -c "import qgis.core, pytest" 2>/dev/null; then
    echo "Skipping the QGIS tests: $python cannot import qgis and pytest."
    echo "On Debian: apt-get install qgis python3-qgis python3-pytest. Elsewhere, set GISRISK_QGIS_PYTHON."
    [ "${GISRISK_REQUIRE_QGIS:-0}" = 1 ] && exit 1
    exit 0
fi

export GISRISK_PYTHON="${GISRISK_PYTHON:-$root/.venv/bin/python}" QT_QPA_PLATFORM=offscreen
cd "$here"
exec "$python" -m pytest -c pytest.ini --confcutdir=. "$@"
