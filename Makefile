# Each target makes .venv and installs what it needs first.
PYTHON ?= python3
# The torch release that CI tests. Any in pyproject.toml's range will do: make demo TORCH=torch
TORCH ?= torch==2.13.0
BIN := .venv/bin
# Formats and lints the JavaScript of the viewer.
DENO := DENO_NO_UPDATE_CHECK=1 $(BIN)/deno

.PHONY: demo view test lint docs benchmark

demo: .venv/.has-core
	$(BIN)/hsigraph

view: .venv/.has-view
	$(BIN)/hsigraph view $(ARGS)

test: .venv/.has-test
	$(BIN)/pytest -n 2 $(ARGS)

lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(DENO) fmt --check --quiet
	$(DENO) lint --quiet

docs: .venv/.has-docs
	$(BIN)/mkdocs build --quiet
	@echo Open build/site/index.html

benchmark: .venv/.has-benchmark
	$(BIN)/python -m experiments.benchmark $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade pip setuptools

.venv/.has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet "$(TORCH)" --editable .
	touch $@

.venv/.has-%: .venv/.has-core
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
