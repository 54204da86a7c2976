PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv-lowest

.PHONY: demo test test-engine test-plugin test-lowest lint plugin wheel clean

demo: .venv/installed
	$(BIN)/gisrisk demo --out demo

# The two suites run side by side, and fill the cores: idle threads of the linear algebra would only spin.
test: export OPENBLAS_NUM_THREADS = 1
test: .venv/installed
	@$(MAKE) --no-print-directory --jobs 2 --keep-going test-engine test-plugin

test-engine: .venv/installed
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

# It prints when it is done, so that the two suites' lines do not mix.
test-plugin: .venv/installed
	bash tests/qgis_plugin/run.sh >.venv/plugin.log 2>&1; status=$$?; cat .venv/plugin.log; exit $$status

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
