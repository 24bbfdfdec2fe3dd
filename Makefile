PYTHON ?= python3
VENV ?= .venv
COMPOSE ?= docker compose
BIN = $(VENV)/bin
CONSTRAINTS ?= constraints.txt
# Without a wheel, pip would try for minutes to compile these, and end in a compiler's error.
WHEELS = numba,llvmlite,numpy,scipy,pyarrow,matplotlib,pydantic-core,python-calamine
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --only-binary $(WHEELS) $(addprefix --constraint ,$(CONSTRAINTS))
OR_ADVISE = || { printf '%s\n' >&2 "" \
	"The install failed. If pip found no matching version, the tested ones have no wheels for this machine." \
	"  With a very new Python, take an older one:  rm -rf $(VENV); make PYTHON=python3.12" \
	"  On an Intel Mac, let pip choose versions:   make CONSTRAINTS=   (Python 3.13 or older; not tested)"; exit 1; }

.PHONY: run test lint docs examples pictures validation results bench soak stack

run: $(VENV)/installed
	exec $(BIN)/twin up $(ARGS)

test: $(VENV)/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict twin adapters controllers
	$(BIN)/python -P .ci/lint_imports.py
	$(BIN)/biome lint --error-on-warnings

docs: $(VENV)/installed-dev
	$(BIN)/python -P docs/make_reference.py
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/docs
	@echo "Open build/docs/index.html"

examples: $(VENV)/installed-dev
	npm install --prefix examples/javascript --no-package-lock --no-audit --no-fund --silent
	$(BIN)/python -P docs/make_examples.py $(ARGS)

pictures: $(VENV)/installed-dev
	PICTURES=docs/images $(BIN)/pytest tests/test_tutorials.py $(ARGS)

validation: $(VENV)/installed
	$(BIN)/python -P docs/make_validation.py

results: $(VENV)/installed
	$(BIN)/python -P docs/make_results.py

bench: $(VENV)/installed-peers
	$(BIN)/python benchmarks/speed.py $(ARGS)

soak: $(VENV)/installed-dev
	$(BIN)/python benchmarks/soak.py $(ARGS)

stack:
	@$(COMPOSE) version >/dev/null || { echo "The stack needs Docker with Compose. 'make run' needs neither."; exit 1; }
	$(PYTHON) config/stack/make_secrets.py
	$(COMPOSE) up --build --detach
	@echo "Console  http://$$($(COMPOSE) port twin 8000)  (TWIN_CONSOLE_TOKEN in .env)"
	@echo "Grafana  http://$$($(COMPOSE) port grafana 3000)  (admin, TWIN_GRAFANA_PASSWORD in .env)"
	@echo "The first start compiles the models, which takes a minute. '$(COMPOSE) down' stops it all."

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Plant Twin needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV). This takes a minute or two, once."
	$(INSTALL) --editable . $(OR_ADVISE)
	touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing the test tools into $(VENV)."
	$(INSTALL) --editable '.[dev]' $(OR_ADVISE)
	touch $@ $(VENV)/installed

$(VENV)/installed-peers: benchmarks/peers.txt $(VENV)/installed-dev
	$(INSTALL) --requirement benchmarks/peers.txt
	$(INSTALL) --no-deps pcgym==0.1.8
	touch $@
