# Each target builds the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-long lint docs

demo: $(VENV)/.installed
	$(BIN)/hmmtag run hmmtag/examples/neely_henry/study.toml --out out/demo

test: $(VENV)/.installed-for-tests
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

test-long: $(VENV)/.installed-for-tests
	$(BIN)/pytest -n auto --maxprocesses 4 -m long

lint: $(VENV)/.installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.installed-for-docs
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'hmmtag needs Python 3.11 or later: make PYTHON=python3.11')"
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.installed-for-tests: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[test,lint,cluster]"
	touch $@

$(VENV)/.installed-for-docs: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[docs]"
	touch $@
