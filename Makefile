PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv-lowest

.PHONY: demo test test-lowest lint plugin wheel clean

demo: .venv/installed
	$(BIN)/gisrisk demo --out demo

test: .venv/installed
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile
	bash tests/qgis_plugin/run.sh

test-lowest: $(LOWEST)/installed
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(LOWEST)/bin/pytest

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

plugin: .venv/installed
	$(BIN)/python qgis_plugin/build_zip.py

wheel: .venv/installed
	$(BIN)/python -m build --wheel

clean:
	rm -rf .venv $(LOWEST) dist demo

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@

# Each library at the lower bound that pyproject.toml gives it. PYTHON must be the oldest allowed, too.
$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	sed -nE 's/.*"([a-z0-9-]+)>=([0-9.]+)".*/\1==\2/p' pyproject.toml > $(LOWEST)/bounds.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check --only-binary :all: \
		--constraint $(LOWEST)/bounds.txt --editable ".[cluster]" hypothesis pytest
	touch $@
