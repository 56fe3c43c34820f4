BIN := .venv/bin

# The Python and the CUDA (12, 13 or none) that .venv was built for. Name others to build it anew.
BUILT := $(shell $(BIN)/python -c '' 2> /dev/null && cat .venv/installed 2> /dev/null)
PYTHON ?= $(or $(word 1,$(BUILT)),python3)
CUDA ?= $(or $(word 2,$(BUILT)),$(shell sh tools/cuda_version.sh))
WANTED := $(strip $(PYTHON) $(CUDA))

# The torch on PyPI is built for CUDA 13.
GPU_12 := "jax[cuda12]" --extra-index-url https://download.pytorch.org/whl/cu126
GPU_13 := "jax[cuda13]"
TOO_OLD := rdbench needs Python 3.11 or later; name one, as in: make install PYTHON=python3.12

PYTEST := $(BIN)/pytest --numprocesses 2 --dist worksteal

NEW ?= HEAD
RANGE ?= HEAD~3..HEAD
QUICK := --bench '^(?!targets)'
TARGETS ?= ^targets
DEVICE ?= cuda

.PHONY: install demo gpu-check test test-slow test-oldest docs site tables pictures results bench bench-targets bench-compare bench-history asv-machine

install: .venv/installed

ifneq ($(BUILT),$(WANTED))
.PHONY: .venv/installed
CLEAR := --clear
endif

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "$(TOO_OLD)")'
	$(PYTHON) -m venv $(CLEAR) .venv
	$(BIN)/pip install --quiet --prefer-binary --constraint constraints.txt $(GPU_$(CUDA)) \
		--editable ".[torch,hdf5,codecs,cluster,dev]"
	$(BIN)/python -m compileall -q src sources solvers  # as pip does for all that is not editable
	echo $(WANTED) > $@

demo: install
	$(BIN)/rdbench run demo --out runs/demo
	$(BIN)/rdbench report runs/demo --out runs/demo/site

gpu-check: install
	$(BIN)/python -m rdbench.gpu_check --device '$(DEVICE)'

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --num-workers 2
	$(BIN)/lint-imports --no-cache
	$(MAKE) docs
	$(PYTEST) -m "not slow"

# The browser, Dask and Slurm, LaTeX, asv, the manual's examples, and long fits.
test-slow: install
	$(PYTEST) -m slow

# The tests again, on the oldest version of each library that pyproject.toml allows.
OLDEST := .venv-oldest
test-oldest:
	$(PYTHON) -m venv $(OLDEST)
	$(PYTHON) tools/oldest_versions.py > $(OLDEST)/oldest.txt
	$(OLDEST)/bin/pip install --quiet --no-compile --constraint $(OLDEST)/oldest.txt \
		--editable ".[torch,hdf5,cluster]" pytest pytest-xdist hypothesis
	$(OLDEST)/bin/pytest --numprocesses 2 -m "not dev_tools"

docs: install
	$(BIN)/mkdocs build --strict

site: install
	$(BIN)/mkdocs build --strict --site-dir site/manual
	$(BIN)/rdbench report results --out site $(if $(REPOSITORY),--repository '$(REPOSITORY)')

tables: install
	$(BIN)/python tools/publish_records.py
	$(BIN)/python tools/publish_tables.py
	$(BIN)/python tools/write_notebook.py

pictures: install
	$(BIN)/python tools/draw_pictures.py

# The published records. It resumes, and takes over ten hours on two idle cores.
results: install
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

asv-machine: install
	@[ -f ~/.asv-machine.json ] || $(BIN)/asv machine --yes > /dev/null
