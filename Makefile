PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: install run test lint docs bench validate

install: .venv/installed

# The pins are for Python 3.11 to 3.13 alike.
.venv/installed: pyproject.toml envs/requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint envs/requirements.txt --editable ".[dev]"
	touch $@

run: install
	$(BIN)/snakemake --cores $(CORES)

test: install
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint
	$(BIN)/mypy

docs: install
	$(BIN)/python -c "from magnetrawl.config._reference import settings_page as page; print(page(), end='')" > docs/settings.md
	$(BIN)/python -c "from magnetrawl.tables._reference import tables_page as page; print(page(), end='')" > docs/tables.md

bench: install
	$(BIN)/python -u -m benchmarks

validate: install
	$(BIN)/pytest --capture=no validation
