PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable

# Modules are compiled as they are first used, and kept: the tests start many processes.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test quick lint benchmark

run: .venv/.product
	$(BIN)/faultlabel $(ARGS)

test: .venv/.test
	sh .ci/install-test-programs $(BIN)/python
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

quick: .venv/.test
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow" $(ARGS)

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
