PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test bench docs screenshot clean

demo: .venv/.run
	$(BIN)/tiresias demo

test: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n auto

bench: .venv/.dev
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.watch

docs: .venv/.dev
	$(BIN)/python -m docs.settings_page

screenshot: .venv/.dev
	$(BIN)/python -m benchmarks.screenshot

clean:
	rm -rf .venv build dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/.run
