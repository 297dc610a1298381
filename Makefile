PYTHON ?= python3
BIN := .venv/bin
CONSTRAINTS ?= constraints.txt
SHAKESPEC_DATA ?= ../shared/data
export SHAKESPEC_DATA

.PHONY: demo test lint bench models

.venv: pyproject.toml $(CONSTRAINTS)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c $(CONSTRAINTS) -e ".[dev]" || { touch -t 200001010000 .venv; exit 1; }
	touch .venv

# The peers bring Numba, so they live apart from the project's own environment.
.venv-peers: tests/benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet -r $< || { touch -t 200001010000 .venv-peers; exit 1; }
	touch .venv-peers

demo: .venv
	$(BIN)/shakespec demo

test: .venv
	$(BIN)/pytest -n 2 -q

lint: .venv
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# BENCH picks some of: spectra commands archive screening design matching models sites equations gplearn
bench: .venv .venv-peers
	$(BIN)/python -m tests.benchmarks $(BENCH)

models: .venv
	$(BIN)/python -m nets.pretrained.rebuild "$(SHAKESPEC_DATA)/flatfiles"
