PYTHON ?= python3
CORES ?= all
ARCHIVE ?= heasarc
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PJRT_NPROC=1

.PHONY: install run test test-data test-slurm lint docs reference-pages record-stages bench validate

install: .venv/installed

# The pins are for Python 3.11 to 3.13 alike.
.venv/installed: pyproject.toml envs/requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint envs/requirements.txt --editable ".[dev]"
	touch $@

run: install
	$(BIN)/snakemake --cores $(CORES)

test: install
	$(ONE_THREAD) $(BIN)/pytest --numprocesses 2 --dist loadfile -m "not slurm and not long"

# The public files that the tests read, into MAGNETRAWL_TEST_DATA. ARCHIVE=URL takes them from a mirror.
test-data: install
	$(BIN)/python -m tests.support.fetch_mission_data "$(ARCHIVE)"

# This submits jobs to whatever SLURM is there. `.ci/slurm start` sets up a small one.
test-slurm: install
	$(BIN)/pytest -m slurm

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# The manual as a web site, in build/manual. A warning or a broken link is an error.
docs: install
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/manual

# After changing a setting or a column: write the two pages that list them.
reference-pages: install
	$(BIN)/python -c "from magnetrawl.config import settings_page as page; print(page(), end='')" > docs/settings.md
	$(BIN)/python -c "from magnetrawl.tables import tables_page as page; print(page(), end='')" > docs/tables.md

# After raising a stage's version: note what it now gives.
record-stages: install
	$(BIN)/python -m tests.releases.stages

bench: install
	$(BIN)/python -u -m benchmarks

# The figures on real data come from the tests, which print them.
validate: install
	$(BIN)/pytest --capture=no tests validation
