PYTHON ?= python3
BIN := .venv/bin
CONSTRAINTS ?= constraints.txt
PIP_FLAGS ?=
SHAKESPEC_DATA ?= ../shared/data
export SHAKESPEC_DATA

.PHONY: demo test lint bench models

.venv: pyproject.toml $(CONSTRAINTS)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $(PIP_FLAGS) -c $(CONSTRAINTS) -e ".[dev]" || { touch -t 200001010000 .venv; exit 1; }
	touch .venv

# The peers bring Numba and pins of their own, so they live apart from the project's environment.
.venv-%: tests/benchmarks/%.txt
	$(PYTHON) -m venv $@
	$@/bin/pip install --quiet -r $< || { touch -t 200001010000 $@; exit 1; }
	touch $@

demo: .venv
	$(BIN)/shakespec demo

# One worker more than two cores, since many tests wait for a process or a browser.
test: .venv
	$(BIN)/pytest -n 3 --dist worksteal -q

lint: .venv
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# BENCH picks some of the sections that docs/benchmarks.md lists.
bench: .venv .venv-peers $(if $(filter gmprocess,$(or $(BENCH),gmprocess)),.venv-gmprocess)
	$(BIN)/python -m tests.benchmarks $(BENCH)

models: .venv
	$(BIN)/python -m nets.pretrained.rebuild "$(SHAKESPEC_DATA)/flatfiles"
