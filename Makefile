PYTHON ?= python3
# Two reports at a time, each on one thread: the matrices are too small to gain from more.
MAKEFLAGS += --jobs=2
export OMP_NUM_THREADS ?= 1
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n auto --dist worksteal
INSTALLED := .venv/.installed

CASE_STUDIES := birds multiple_sclerosis wtc ipd census prinia
NOTEBOOKS := $(filter-out notebooks/explorer.ipynb,$(wildcard notebooks/*.ipynb))
REPORTS := $(NOTEBOOKS:notebooks/%.ipynb=reports/%.html)
STUDIES := $(patsubst notebooks/%.ipynb,reports/%.html,$(sort $(wildcard notebooks/methods/*.ipynb)))
INPUTS := $(shell find crclib data -type f -not -path '*/__pycache__/*')

.PHONY: help reports studies docs bench test quick test-notebooks lab app check-install check-lowest pins clean

help: ## List these commands
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "make %-15s%s\n", $$1, $$2}'

reports: $(REPORTS) ## Build every stale report into reports/
	@$(BIN)/python -m crclib.reporting.overview reports $(CASE_STUDIES)
	@echo "Open reports/index.html"

studies: $(STUDIES) ## Build the simulation studies into reports/methods/, and run the long tests
	$(PYTEST) -m study
	@echo "Open reports/methods/index.html"

docs: reports ## Build the manual as a site, and fail on a warning or a broken link
	rm -rf website/build
	$(BIN)/python website/pages.py website/build/source
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir website website/build/source website/build/html
	$(BIN)/python website/links.py website/build/html
	@echo "Open website/build/html/index.html"

reports/%.html: notebooks/%.ipynb $(INPUTS) $(INSTALLED)
	@$(BIN)/crclib report '$(subst ','\'',$<)' --out $(@D)

test: $(INSTALLED) ## Lint, check types, and run the tests, the examples and the case studies
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(PYTEST)

quick: $(INSTALLED) ## Run the quick tests only
	$(PYTEST) -m 'not slow and not study'

test-notebooks: $(INSTALLED) ## Run the simulation studies' notebooks at a small size
	$(PYTEST) -m study tests/test_notebooks.py

bench: $(INSTALLED) ## Measure speed against statsmodels and VGAM, then the large jobs and real tables
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/real.py

lab: $(INSTALLED) ## Open the notebooks in JupyterLab
	$(BIN)/jupyter lab notebooks

app: $(INSTALLED) ## Open the explorer in a browser
	$(BIN)/crclib app

check-install: $(INSTALLED) ## Install from a wheel and from git, and build a report with each
	bash .ci/check-install

check-lowest: $(INSTALLED) ## Run the quick tests and a report on the lowest declared versions
	bash .ci/check-lowest

pins: ## Pin the newest versions in constraints.txt (needs uv)
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --upgrade --output-file constraints.txt

clean: ## Delete the built reports and the site
	rm -rf website/build
	rm -f $(foreach ending,html ipynb json,$(patsubst %.html,%.$(ending),$(REPORTS) $(STUDIES)))
	rm -f reports/index.html reports/methods/index.html

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("crclib needs Python 3.11 or newer. Try: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[app,cluster,dev,documents,lab,site]'
	$(BIN)/python -m compileall -q crclib
	@touch $@
