BIN := .venv/bin

# The Python and the CUDA (12, 12.8, 13 or none) of .venv. Name others to build it anew.
BUILT := $(shell $(BIN)/python -c '' 2> /dev/null && cat .venv/built 2> /dev/null)
PYTHON ?= $(or $(word 1,$(BUILT)),python3)
CUDA ?= $(or $(word 2,$(BUILT)),auto)
WANTED := $(PYTHON) $(CUDA)

# Each target installs only the extras that it needs.
EXTRAS_demo := torch
EXTRAS_all := torch,hdf5,codecs,cluster
EXTRAS_dev := $(EXTRAS_all),dev

PYTEST := $(BIN)/pytest --numprocesses 2 --dist worksteal

NEW ?= HEAD
RANGE ?= HEAD~3..HEAD
QUICK := --bench '^(?!targets)'
TARGETS ?= ^targets
DEVICE ?= cuda

.PHONY: install demo gpu-check test test-slow test-oldest docs site tables pictures results bench bench-targets bench-compare bench-history asv-machine

install: .venv/with-all

ifneq ($(BUILT),$(WANTED))
.PHONY: .venv/with-demo .venv/with-all .venv/with-dev
ANEW := --anew
endif

.venv/with-demo .venv/with-all .venv/with-dev: .venv/with-%: pyproject.toml constraints.txt
	$(PYTHON) tools/install.py $(CUDA) $(EXTRAS_$*) $(ANEW)
	echo $(WANTED) > .venv/built
	touch .venv/with-demo $@ $(if $(filter dev,$*),.venv/with-all)

demo: .venv/with-demo
	$(BIN)/rdbench run demo --out runs/demo
	$(BIN)/rdbench report runs/demo --out runs/demo/site

gpu-check: .venv/with-demo
	$(BIN)/python -m rdbench.gpu_check --device '$(DEVICE)'

test: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --num-workers 2
	$(BIN)/lint-imports --no-cache
	$(MAKE) docs
	$(PYTEST) -m "not slow"

# The browser, Dask and Slurm, LaTeX, asv, the manual's examples, and long fits.
test-slow: .venv/with-dev
	$(PYTEST) -m slow

# The tests again, on the oldest version of each library that pyproject.toml allows.
OLDEST := .venv-oldest
test-oldest:
	$(PYTHON) -m venv $(OLDEST)
	$(PYTHON) tools/oldest_versions.py > $(OLDEST)/oldest.txt
	$(OLDEST)/bin/pip install --quiet --no-compile --constraint $(OLDEST)/oldest.txt \
		--editable ".[$(EXTRAS_all)]" pytest pytest-xdist hypothesis
	$(OLDEST)/bin/pytest --numprocesses 2 -m "not dev_tools"

docs: .venv/with-dev
	$(BIN)/mkdocs build --strict

site: .venv/with-dev
	$(BIN)/mkdocs build --strict --site-dir site/manual
	$(BIN)/rdbench report results --out site $(if $(REPOSITORY),--repository '$(REPOSITORY)')

tables: .venv/with-dev
	$(BIN)/python tools/publish_records.py
	$(BIN)/python tools/publish_tables.py
	$(BIN)/python tools/write_notebook.py

pictures: .venv/with-dev
	$(BIN)/python tools/draw_pictures.py

# The published records. It resumes, and takes over ten hours on two idle cores.
results: .venv/with-dev
	$(BIN)/python tools/run_published.py
	$(BIN)/python tools/publish_records.py
	$(BIN)/python tools/archive_solutions.py
	$(MAKE) tables

# The working tree, in .venv. Nothing is stored.
bench: asv-machine
	$(BIN)/asv run --python=same --dry-run --show-stderr $(QUICK)

bench-targets: asv-machine
	$(BIN)/asv run --python=same --dry-run --show-stderr --bench '$(TARGETS)'

# Commits, each built and installed in asv's own environment.
bench-compare: asv-machine
	$(BIN)/python tools/bench_compare.py '$(BASE)' '$(NEW)'

# asv exits 2 if a benchmark failed on some commit, which the site should show too.
bench-history: asv-machine
	$(BIN)/asv run --skip-existing-successful --show-stderr $(QUICK) '$(RANGE)' || [ $$? -eq 2 ]
	$(BIN)/asv publish
	@echo "To see the site: $(BIN)/asv preview"

asv-machine: .venv/with-dev
	@[ -f ~/.asv-machine.json ] || $(BIN)/asv machine --yes > /dev/null
