PYTHON ?= python3
BIN := .venv/bin

NEW ?= HEAD
RANGE ?= HEAD~3..HEAD
QUICK := --bench '^(?!targets)'
TARGETS ?= ^targets

.PHONY: install demo test bench bench-targets bench-compare bench-history asv-machine

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[torch,cluster,dev]"
	touch $@

demo: install
	$(BIN)/rdbench run demo --out runs/demo

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses 2

# The working tree, in .venv. Nothing is stored.
bench: asv-machine
	$(BIN)/asv run --python=same --show-stderr $(QUICK)

bench-targets: asv-machine
	$(BIN)/asv run --python=same --show-stderr --bench '$(TARGETS)'

# Commits, each built and installed in asv's own environment.
bench-compare: asv-machine
	$(BIN)/python tools/bench_compare.py '$(BASE)' '$(NEW)'

# asv exits 2 if a benchmark failed on some commit, which the site should show too.
bench-history: asv-machine
	$(BIN)/asv run --skip-existing-successful --show-stderr $(QUICK) '$(RANGE)' || [ $$? -eq 2 ]
	$(BIN)/asv publish
	@echo "To see the site: $(BIN)/asv preview"

asv-machine: install
	@[ -f ~/.asv-machine.json ] || $(BIN)/asv machine --yes > /dev/null
