PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
COMPILED := $(wildcard riskgap/benchmark/kernels/*.py) riskgap/risk/propagation.py

.PHONY: install demo test lint constraints

install: .venv/compiled

demo: install
	$(BIN)/riskgap demo

test: .venv/dev install
	$(BIN)/pytest --numprocesses 3 --dist worksteal

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Pins the newest versions that pyproject.toml allows.
constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet '.[dev]'
	build/pins/bin/python -m pip list --format freeze \
		--exclude riskgap --exclude pip --exclude setuptools > constraints.txt

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/dev: .venv/installed
	$(PIP) --editable '.[dev]'
	touch $@

.venv/compiled: .venv/installed $(COMPILED)
	$(BIN)/python -c 'from riskgap.benchmark.solver import compile_kernels; compile_kernels()'
	touch $@
