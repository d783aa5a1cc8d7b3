PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
PYTEST_ARGS ?= --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: install demo serve test test-lowest image-test lint bench lock

install: .venv/installed

.venv/installed: pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.lock -e .
	touch $@

demo: install
	$(BIN)/python examples/demo.py

serve: install
	$(BIN)/quassign serve

test: install
	$(BIN)/pytest -q $(PYTEST_ARGS)

# Each dependency is pinned at its floor in pyproject.toml. The test tools are whatever fits them.
test-lowest: install
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --no-deps \
		pyproject.toml > $(LOWEST)/floors.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/floors.txt -e '.[dev]'
	$(LOWEST)/bin/pytest -q $(PYTEST_ARGS)

# To build on another base image: make image-test BASE=python:3.12-slim
image-test: install
	BASE='$(BASE)' $(BIN)/pytest -q --capture=no tests/image.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml
	$(BIN)/kubernetes-validate --strict --quiet deploy/kubernetes/*.yaml

bench: install
	$(BIN)/python -m benchmarks speed

lock:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-header \
		--no-annotate pyproject.toml -o requirements.lock
