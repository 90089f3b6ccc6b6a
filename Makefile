# Every target builds what it needs in a private environment. Set VENV to use another.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PIP := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check
export PATH := $(BIN):$(PATH)
# The tests start hundreds of processes, each of which would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

KERNEL := $(wildcard common/kernel/Cargo.* common/kernel/src/*.rs common/kernel/src/*/*.rs)
PROTOS := $(wildcard proto/p3_common/wire/*.proto)
PROTO_OUT ?= common

.DEFAULT_GOAL := test
.PHONY: demo test test-slow test-web test-feeds test-install soak fuzz lint proto proto-check lock
.PHONY: verify bench leakage paper paper-quick

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml $(KERNEL) | $(BIN)/python
	@echo "Installing p3search in $(VENV); the first build of the kernel takes a minute or two."
	@$(PIP) --constraint requirements.lock --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml requirements.lock $(KERNEL) | $(BIN)/python
	@# The kernel's crates compile while the packages download. The last step reports any failure.
	@PYO3_PYTHON=$(BIN)/python cargo build --release --locked --package pyo3 --package blst \
		--package rayon --manifest-path common/kernel/Cargo.toml >/dev/null 2>&1 & \
		$(PIP) --requirement requirements.lock; wait
	$(PIP) --constraint requirements.lock --editable '.[dev]'
	@touch $@ $(VENV)/.product

demo: $(VENV)/.product
	@sh examples/demo.sh

test: $(VENV)/.dev
	$(BIN)/pytest --quiet --numprocesses auto --dist worksteal

test-slow: $(VENV)/.dev
	$(BIN)/pytest --quiet --numprocesses auto --dist worksteal -m slow

test-web: $(VENV)/.dev
	@command -v chromedriver >/dev/null || { echo "Install chromium and chromium-driver first."; exit 1; }
	$(BIN)/pytest --quiet -m web

test-feeds: $(VENV)/.dev
	@PATH="$$PATH:/usr/sbin" command -v mosquitto >/dev/null || { echo "Install mosquitto first."; exit 1; }
	$(BIN)/pytest --quiet -m feeds

test-install: $(VENV)/.dev
	$(BIN)/pytest --quiet -m install

soak: $(VENV)/.dev
	MODEL_EVENTS=$(or $(EVENTS),40) MODEL_SEED=$(or $(SEED),1) $(BIN)/pytest --quiet --timeout 0 -m slow tests/model
	$(BIN)/python -m tests.soak $(KILLS:%=--kills %) $(SEED:%=--seed %)

fuzz: $(VENV)/.dev
	FUZZ_EXAMPLES=$(or $(EXAMPLES),20000) $(BIN)/pytest --quiet --numprocesses auto --timeout 0 tests/common/formats/test_fuzz.py tests/common/query/test_properties.py
	FUZZ_EXAMPLES=$(or $(EXAMPLES),1000) $(BIN)/pytest --quiet --numprocesses auto --timeout 0 tests/readers/test_fuzz.py tests/owner/collection/test_fuzz.py

# These take CORPUS, a folder of text files, and QUERIES, a file of queries with their answers.
corpus = $(or $(CORPUS),$(error Name the corpus folder: make $@ CORPUS=folder))
queries = $(if $(QUERIES),--queries $(QUERIES))

verify: $(VENV)/.dev
	$(BIN)/python -m bench.verify $(corpus) $(queries) $(SCHEME:%=--scheme %) $(SETS:%=--set %)

bench: $(VENV)/.dev
	$(BIN)/python -m bench.speed $(corpus) $(queries) $(PARTS:%=--part %) $(RELEASE:%=--release %)

leakage: $(VENV)/.dev
	$(BIN)/python -m bench.leakage $(corpus) $(SIMILAR:%=--similar %)

paper: $(VENV)/.dev
	$(BIN)/python -m bench.paper $(corpus) $(queries)

paper-quick: $(VENV)/.dev
	$(BIN)/python -m bench.paper --quick

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	cargo fmt --manifest-path common/kernel/Cargo.toml --check
	cargo clippy --manifest-path common/kernel/Cargo.toml --locked --all-targets -- -D warnings

proto: $(VENV)/.dev
	$(BIN)/python -m grpc_tools.protoc -Iproto --python_out=$(PROTO_OUT) --mypy_out=quiet:$(PROTO_OUT) $(PROTOS)
	$(BIN)/python -m grpc_tools.protoc -Iproto --grpc_python_out=$(PROTO_OUT) \
		--mypy_grpc_out=quiet:$(PROTO_OUT) $(filter %/owner.proto %/cloud.proto,$(PROTOS))

proto-check: $(VENV)/.dev
	@fresh=$$(mktemp -d) && trap 'rm -r "$$fresh"' EXIT && $(MAKE) --silent proto PROTO_OUT="$$fresh" \
		&& diff -r -x __init__.py -x __pycache__ "$$fresh/p3_common/wire" common/p3_common/wire \
		|| { echo "The stubs are stale. Run: make proto"; exit 1; }

# Pins every development dependency at the newest version that pyproject.toml allows.
lock:
	fresh=$$(mktemp -d) && trap 'rm -r "$$fresh"' EXIT && $(PYTHON) -m venv "$$fresh" \
		&& "$$fresh/bin/pip" install --quiet --editable '.[dev]' \
		&& "$$fresh/bin/pip" freeze --exclude-editable > requirements.lock

-include deploy/*.mk
