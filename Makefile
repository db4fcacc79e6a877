PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= .venv-lowest
DATA ?= ../shared/data

# Many tests start a Python of their own, and bytecode saves each of them seconds. It is written on
# first use, since compiling all that pip installs takes a minute.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test kernels pytest test-studies test-lowest lint docs bench clean

demo: $(VENV)/.base
	$(BIN)/nbbgeo demo

# The kernels compile beside the linters, or each worker of the tests would compile them anew. BLAS
# and OpenMP get one thread: on busy cores theirs spin, which has made a notebook eight times slower.
TWO_AT_ONCE = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(MAKE) --jobs=2 --output-sync=target
test: $(VENV)/.all
	$(TWO_AT_ONCE) kernels lint
	$(TWO_AT_ONCE) pytest docs

kernels: $(VENV)/.all
	$(BIN)/python tools/compile_kernels.py

pytest: $(VENV)/.all
	$(BIN)/pytest -q -n auto --dist worksteal -m "not study" $(PYTEST_FLAGS)

test-studies: $(VENV)/.all
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto -m study $(PYTEST_FLAGS)

# The lowest versions have no wheels for the newest Pythons: set PYTHON=python3.11.
test-lowest: $(LOWEST)/.all
	$(LOWEST)/bin/pytest -q $(PYTEST_FLAGS)

lint: $(VENV)/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/check_structure.py

docs: $(VENV)/.all
	$(BIN)/sphinx-build -q -W --keep-going docs docs/_build/html

bench: $(VENV)/.peer
	$(BIN)/python benchmarks/accuracy.py --peers
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/real_speed.py $(DATA)

clean:
	rm -rf $(VENV) $(LOWEST) docs/_build

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

# On Python 3.11 pip would rather lower pandas than anndata. test-lowest covers pandas 2.
$(VENV)/.all: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --no-compile -e '.[test,docs]' 'pandas>=3'
	touch $@ $(VENV)/.base

$(LOWEST)/.all: pyproject.toml tools/lowest_versions.py
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python tools/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install -q -c $(LOWEST)/constraints.txt -e '.[test]'
	touch $@

# sconce needs only NumPy, though it declares more.
$(VENV)/.peer: $(VENV)/.all
	$(BIN)/python -m pip install -q --no-deps sconce-scms
	$(BIN)/python -m pip install -q elpigraph-python pymeshlab
	touch $@
