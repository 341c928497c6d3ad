PYTHON ?= python3
BIN := .venv/bin

COMPILED := hatch_build.py pmsim/model/numerics/elementwise.py $(shell find pmsim/simulation -name '*.py')

.PHONY: demo test compile lint validation audit benchmark mutation

demo: .venv/.installed
	$(BIN)/pmsim validate scenarios/transformer.toml --jobs 2

test: .venv/.installed-dev
	$(BIN)/pytest -q -n 2

compile: .venv/.installed
	$(BIN)/pmsim --version

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

validation: .venv/.installed
	$(BIN)/python -m validation

AUDIT ?= --report validation/report/audit.md

audit: .venv/.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation.audit $(AUDIT)

benchmark: .venv/.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation.benchmark

mutation: .venv/.installed-dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[mutation]'
	$(BIN)/python -m validation.mutation $(MUTATION)

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Installing compiles the rules, unless they are unchanged. That takes about two minutes.
.venv/.installed: pyproject.toml $(COMPILED) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q pmsim
	touch $@

.venv/.installed-dev: pyproject.toml $(COMPILED) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	$(BIN)/python -m compileall -q pmsim
	touch $@ .venv/.installed
