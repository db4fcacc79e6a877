PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs bench clean

demo: $(VENV)/.base
	$(BIN)/nbbgeo demo

test: lint
	$(BIN)/pytest -q -n auto
	$(MAKE) docs

lint: $(VENV)/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/check_structure.py

docs: $(VENV)/.all
	$(BIN)/sphinx-build -q -W --keep-going docs docs/_build/html

bench: $(VENV)/.peer
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scaling.py

clean:
	rm -rf $(VENV) docs/_build

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.all: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[test,docs]'
	touch $@ $(VENV)/.base

# The peer needs only NumPy, though it declares more.
$(VENV)/.peer: $(VENV)/.all
	$(BIN)/python -m pip install -q --no-deps sconce-scms
	touch $@
