PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable

# Modules are compiled as they are first used, and kept: the tests start many processes.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test quick lowest lint benchmark

run: .venv/.product
	$(BIN)/faultlabel $(ARGS)

test: .venv/.test
	sh .ci/install-test-programs $(BIN)/python
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

quick: .venv/.test
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow" $(ARGS)

# The tests on the lowest versions that pyproject.toml allows. Fewer: make lowest ARGS="-m 'not slow'"
lowest: $(LOWEST)/.test
	sh .ci/install-test-programs $(LOWEST)/bin/python
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(LOWEST)/bin/pytest $(ARGS)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# make benchmark NAME=messages
benchmark: .venv/.benchmark
	$(BIN)/python -m benchmarks.$(NAME) $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.test: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[test]"
	touch $@

.venv/.benchmark: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[test,benchmark]"
	touch $@

$(LOWEST)/.test: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	$(PYTHON) .ci/lowest-versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --editable ".[test]" -c $(LOWEST)/constraints.txt
	touch $@
