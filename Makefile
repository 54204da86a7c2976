PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint plugin wheel clean

demo: .venv/installed
	$(BIN)/gisrisk demo --out demo

test: .venv/installed
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile
	bash tests/qgis_plugin/run.sh

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

plugin: .venv/installed
	$(BIN)/python qgis_plugin/build_zip.py

wheel: .venv/installed
	$(BIN)/python -m build --wheel

clean:
	rm -rf .venv dist demo

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
