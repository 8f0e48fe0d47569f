PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: run test test-fast lint bench r-references lock

run: $(INSTALLED)
	$(BIN)/downturn run config/config.yaml

test: $(INSTALLED)
	$(BIN)/python -m pytest -n auto

test-fast: $(INSTALLED)
	$(BIN)/python -m pytest -n auto --fast

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(INSTALLED)
	$(BIN)/python benchmarks/run.py $(ONLY)

# Needs R: see tests/r/README.md.
r-references: $(INSTALLED)
	PYTHONPATH=tests $(BIN)/python tests/r/run.py $(ONLY)

# Needs uv. The lock holds names and versions only, for every platform and Python from 3.11.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate -o requirements.lock

$(INSTALLED): pyproject.toml requirements.lock
	$(PYTHON) -c "import sys; sys.exit('Downturn needs Python 3.11 or later.' if sys.version_info < (3, 11) else 0)"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps -r requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q scripts
	touch $@
