PYTHON ?= python3
BIN := .venv/bin

COMPILED := hatch_build.py pmsim/model/numerics/elementwise.py $(shell find pmsim/simulation -name '*.py')

# An install that skipped the compile has a mark of its own, so that a later command without PMSIM_COMPILED=0 compiles.
ifeq ($(PMSIM_COMPILED),0)
INSTALLED := .venv/.uncompiled
INSTALLING := Installing pmsim and its libraries in .venv, without compiling. Fleets and plants will run much more slowly.
else
INSTALLED := .venv/.installed
INSTALLING := Installing pmsim and its libraries in .venv, and compiling the simulator unless it is unchanged. \
  That takes a minute or two on two cores; PMSIM_COMPILED=0 skips the compile.
endif

.PHONY: demo test compile lint docs validation handbook audit benchmark mutation

demo: $(INSTALLED)
	$(BIN)/pmsim validate scenarios/transformer.toml --jobs 2

test: $(INSTALLED)-dev
	$(BIN)/pytest -q -n 2

compile: $(INSTALLED)
	$(BIN)/pmsim --version

lint: $(INSTALLED)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: $(INSTALLED)
	$(BIN)/python docs/write_api.py

validation: $(INSTALLED)
	$(BIN)/python -m validation

handbook: $(INSTALLED)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation.handbook

AUDIT ?= --report validation/report/audit.md

audit: $(INSTALLED)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation.audit $(AUDIT)

benchmark: $(INSTALLED)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation.benchmark

mutation: $(INSTALLED)-dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[mutation]'
	$(BIN)/python -m validation.mutation $(MUTATION)

$(BIN)/python:
	@echo "Making a virtual environment in .venv."
	@$(PYTHON) -m venv .venv

define install
	@echo "$(INSTALLING)"
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '$(1)'
	@$(BIN)/python -m compileall -q pmsim
	@echo "Installed $$($(BIN)/pmsim --version)."
	@touch $@ $(INSTALLED)
endef

$(INSTALLED): pyproject.toml $(COMPILED) | $(BIN)/python
	$(call install,.)

$(INSTALLED)-dev: pyproject.toml $(COMPILED) | $(BIN)/python
	$(call install,.[dev])
