# A thin layer over the `psolab` command. `make help` lists the targets; docs/commands.md explains them.

VENV   := .venv
PY     := $(VENV)/bin/python
PSOLAB := $(PY) -m psolab

# The user's settings reach the recipes through the environment, so neither make nor the shell evaluates them.
SETTINGS := PARAMS SCHEDULER JOBS VARIANT ASSIGNMENT SUBMISSIONS ROSTER DUE COLUMN
$(foreach name,$(SETTINGS),$(eval override $(name) := $$(value $(name))))
export $(SETTINGS)
MAKEOVERRIDES :=
RESOURCES := $(if $(JOBS),--jobs="$$JOBS") $(if $(SCHEDULER),--scheduler="$$SCHEDULER")
OPTIONS   := $(strip $(if $(PARAMS),--params="$$PARAMS") $(RESOURCES))

# A stamp says that psolab (core), or some extras joined by +, are installed.
installed = $(addprefix $(VENV)/.installed-,$(1))
READY    := $(call installed,core $(if $(SCHEDULER),cluster))

# Notebooks are found by their file names. Those that need an extra, or are interactive, are outside plain `make`.
name_of   = $(shell echo $(1) | sed -E 's|notebooks/[0-9]+_([^ ]*)\.ipynb|\1|g')
extra_of  = $(shell sed -n 's/.*"extra": *"\([a-z]*\)".*/\1/p' $(1))
FILES    := $(shell ls notebooks/*.ipynb 2>/dev/null | grep -E '^notebooks/[0-9]+_[A-Za-z0-9_-]+\.ipynb$$')
NAMES    := $(call name_of,$(FILES))
PAPERS   := $(call name_of,$(if $(FILES),$(shell grep -LE '"extra": *"|"interactive": *true' $(FILES))))
SOURCES  := $(shell find psolab -name '*.py' | grep -vE '^psolab/_(classroom|cli|project|site|workflow)')

.PHONY: all $(NAMES) quick verify reconstruct test lint lab site bench assignments grade feedback pins clean help
.SUFFIXES:

# Papers can run side by side. Other goals may install into the same environment, so they take turns.
ifneq ($(and $(word 2,$(MAKECMDGOALS)),$(filter-out $(PAPERS),$(MAKECMDGOALS))),)
.NOTPARALLEL:
endif

ifeq ($(PARAMS),)
# Here a notebook's rule only notes that it is out of date. One command then runs them all, side by side.
all: RUN = $(eval OUTDATED += $*)
all: $(PAPERS:%=build/executed/%.ipynb) | $(READY) ## Regenerate every paper at full scale, into figures/ (the default)
	$(if $(OUTDATED),$(PSOLAB) run $(strip $(OUTDATED) $(RESOURCES)),@$(PSOLAB) summarise && echo "figures/ is up to date.")
$(NAMES): %: build/executed/%.ipynb
else
all: $(READY)
	$(PSOLAB) run $(OPTIONS)
$(NAMES): $(READY)
	$(PSOLAB) run $@ $(OPTIONS)
endif

# The target is the executed notebook, which a fresh clone lacks, and not the committed figures.
define NOTEBOOK
build/executed/$(2).ipynb: $(1) $(wildcard notebooks/published/$(2)*.csv notebooks/searches/$(2)*.json figures/$(2)/*) figures/$(2)
build/executed/$(2).ipynb $(2): | $(READY) $(call installed,$(call extra_of,$(1)))
figures/$(2): ;
endef
$(foreach file,$(FILES),$(eval $(call NOTEBOOK,$(file),$(call name_of,$(file)))))

RUN = $(PSOLAB) run $* $(RESOURCES)
$(NAMES:%=build/executed/%.ipynb): build/executed/%.ipynb: $(SOURCES) constraints.txt
	$(RUN)

figures/README.md: $(PAPERS:%=build/executed/%.ipynb) | $(READY)
	@$(PSOLAB) summarise

quick: $(READY) ## The same at a small scale, into build/quick/
	$(PSOLAB) run --quick $(OPTIONS)

verify: $(READY) ## Regenerate with no cache, and compare with the tables in figures/
	$(PSOLAB) verify $(RESOURCES)

reconstruct: $(READY) ## Repeat the searches for the papers' unstated settings, into notebooks/searches/
	$(PSOLAB) reconstruct $(RESOURCES)

test: $(call installed,dev+bbob+classroom+cluster+site) ## Run the tests
	$(PY) -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

lint: $(call installed,dev) ## Check style, types and the package's floors
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy psolab
	$(VENV)/bin/lint-imports --no-logo

# The environment's own kernel wins over any "python3" that the user has registered. Containers run as root.
lab: $(READY) ## Open the notebooks in JupyterLab
	JUPYTER_PREFER_ENV_PATH=1 $(PY) -m jupyterlab --FileContentsManager.preferred_dir=notebooks --allow-root

site: $(call installed,site) ## Build the static site from the committed results, into build/site/
	$(PSOLAB) site $(RESOURCES)

bench: $(call installed,bench) ## Time psolab beside other PSO libraries
	$(PY) benchmarks/run.py

assignments: $(call installed,classroom) ## Write handouts, solutions and Gradescope bundles [VARIANT=text]
	$(PSOLAB) assignments $(if $(VARIANT),--variant="$$VARIANT") $(if $(ASSIGNMENT),-- "$$ASSIGNMENT")

ifneq ($(filter grade,$(MAKECMDGOALS)),)
$(if $(and $(ASSIGNMENT),$(SUBMISSIONS)),,$(error Usage: make grade ASSIGNMENT=name SUBMISSIONS=folder))
endif
CLASS := $(if $(VARIANT),--variant="$$VARIANT") $(if $(ROSTER),--roster="$$ROSTER")
grade: $(call installed,classroom) ## Grade a download: ASSIGNMENT=name SUBMISSIONS=path [VARIANT ROSTER DUE]
	$(PSOLAB) grade $(CLASS) $(if $(DUE),--due="$$DUE") -- "$$ASSIGNMENT" "$$SUBMISSIONS"

feedback: $(call installed,classroom) ## Total the marks, and write what goes back: ASSIGNMENT=name [VARIANT ROSTER COLUMN]
	$(PSOLAB) feedback $(CLASS) $(if $(COLUMN),--column="$$COLUMN") -- "$$ASSIGNMENT"

pins: ## Bring constraints.txt into step with pyproject.toml (needs the dev extra)
	$(PY) -m uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
	    --no-annotate --custom-compile-command "make pins" --quiet --output-file constraints.txt

clean: ## Empty build/, the cache included, but for handouts and grades
	rm -rf dist figures/.*.partial
	[ ! -d build ] || find build/ -mindepth 1 -maxdepth 1 ! -name assignments ! -name grades -exec rm -rf {} +

help: ## Show this list
	@sed -n 's/^\([a-z]*\):.*## /\1|/p' Makefile | awk -F'|' '{ printf "make %-12s %s\n", $$1, $$2 }'
	@echo 'make NAME         One notebook: $(PAPERS) $(call name_of,$(shell grep -l '"extra": *"' $(FILES) </dev/null))'
	@echo 'Settings:         PARAMS="runs=10 seed=1"  JOBS=2  SCHEDULER=address  PYTHON=python3.12'

# Numba's last wheel for an Intel Mac is older than Python 3.14.
SUPPORTED := import platform, sys; intel_mac = (sys.platform, platform.machine()) == ("darwin", "x86_64"); \
    sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13 if intel_mac else 14))
$(VENV)/bin/pip:
	@for python in $(or $(PYTHON),python3 python3.14 python3.13 python3.12 python3.11); do \
	    if $$python -c '$(SUPPORTED)' 2>/dev/null; then \
	        echo "$$python -m venv $(VENV)"; exec $$python -m venv $(VENV); \
	    fi; \
	done; \
	echo "psolab needs Python 3.11 to 3.14 (on an Intel Mac, to 3.13). Name yours: make PYTHON=/path/to/python" >&2; exit 1

INSTALL := $(PY) -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
$(call installed,core): pyproject.toml constraints.txt | $(VENV)/bin/pip
	@echo "Installing psolab and its pinned dependencies into $(VENV), which takes a minute or two"
	@$(INSTALL) .
	@touch $@

# Two pips must not write to one environment at once, as they might under `make -j`.
COMMA := ,
TAKE_TURNS := $(PY) -c 'import filelock, subprocess, sys; \
    lock = filelock.FileLock("$(VENV)/.pip.lock"); lock.acquire(); sys.exit(subprocess.call(sys.argv[1:]))'
$(call installed,%): $(call installed,core)
	@echo "Installing extras: $(subst +, ,$*)"
	@$(TAKE_TURNS) $(INSTALL) '.[$(subst +,$(COMMA),$*)]'
	@touch $@
