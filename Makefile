PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e
# Idle BLAS threads would spin on the other workers' cores.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest \
	--numprocesses logical --maxprocesses 4 --dist worksteal

.PHONY: run test test-slow lint bench bench-service spec

run: $(VENV)/service-installed
	$(BIN)/pinchwave serve $(ARGS)

test: $(VENV)/tools-installed
	$(PYTEST) -m 'not slow' $(ARGS)

test-slow: $(VENV)/tools-installed
	$(PYTEST) -m slow $(ARGS)

lint: $(VENV)/tools-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/tools-installed
	$(BIN)/python -m benchmarks

bench-service: $(VENV)/tools-installed
	$(BIN)/python -m benchmarks.service $(ARGS)

spec: $(VENV)/service-installed
	$(BIN)/python -m pinchwave.api > openapi/openapi.json

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/service-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/tools-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ $(VENV)/service-installed
