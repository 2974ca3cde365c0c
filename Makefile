PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo ui test test-slow lint lint-python lint-sql install constraints

demo: $(INSTALLED)
	$(BIN)/lossbook demo

ui: $(INSTALLED)
	$(BIN)/lossbook ui lossbook-demo

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder -m 'not slow'

test-slow: $(INSTALLED)
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m slow

lint: $(INSTALLED)
	@$(MAKE) --no-print-directory --jobs 2 lint-python lint-sql

lint-python:
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

lint-sql:
	$(BIN)/sqlfluff lint dbt sql

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Lossbook needs Python 3.11 or later. Name one with PYTHON=.")'
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv, which takes a few minutes the first time."
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt --editable '.[cluster,dev,networks]'
	@# pip would compile on one core. A package may ship a file that does not compile, and never loads.
	-@$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib
	touch $@

# Pins what is installed, after a dependency has changed.
constraints:
	$(BIN)/pip list --format freeze --exclude lossbook --exclude pip --exclude setuptools > constraints.txt
