# Each target installs what it needs into a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo app test lint docs train benchmark-tools record-release
.PRECIOUS: $(VENV)/.with-%

demo: $(VENV)/.installed
	$(BIN)/foodweb compare five-species --out results/demo

app: $(VENV)/.with-app
	$(BIN)/foodweb app

# The tests start many processes, which are quicker if Python may keep its bytecode. They import
# a third of what is installed, so pip need not compile it all first.
$(VENV)/.with-test: PIP_OPTIONS := --no-compile
test: $(VENV)/.with-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
		$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.with-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

train: $(VENV)/.with-train
	$(BIN)/python -m training

benchmark-tools: $(VENV)/.with-benchmarks

record-release: $(VENV)/.with-test
	$(BIN)/python -m tests.release.record HEAD

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.installed: pyproject.toml | $(VENV)/.created
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.with-%: pyproject.toml | $(VENV)/.created
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) --editable '.[$*]'
	@touch $@ $(VENV)/.installed
