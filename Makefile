# Every target builds what it needs in a private environment. Set VENV to use another.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

KERNEL := $(wildcard common/kernel/Cargo.* common/kernel/src/*.rs)
PROTOS := $(wildcard proto/p3_common/wire/*.proto)
PROTO_OUT ?= common

.PHONY: demo test lint proto proto-check lock

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml $(KERNEL) | $(BIN)/python
	@echo "Installing p3search in $(VENV); the first build of the kernel takes a minute or two."
	@$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml requirements.lock $(KERNEL) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[dev]'
	@touch $@ $(VENV)/.product

demo: $(VENV)/.product
	@sh examples/demo.sh

test: $(VENV)/.dev
	$(BIN)/pytest --quiet --numprocesses auto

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
		--mypy_grpc_out=quiet:$(PROTO_OUT) $(filter-out %/sealed.proto,$(PROTOS))

proto-check: $(VENV)/.dev
	@fresh=$$(mktemp -d) && trap 'rm -r "$$fresh"' EXIT && $(MAKE) --silent proto PROTO_OUT="$$fresh" \
		&& diff -r -x __init__.py -x __pycache__ "$$fresh/p3_common/wire" common/p3_common/wire \
		|| { echo "The stubs are stale. Run: make proto"; exit 1; }

# Pins every development dependency at the newest version that pyproject.toml allows.
lock:
	fresh=$$(mktemp -d) && trap 'rm -r "$$fresh"' EXIT && $(PYTHON) -m venv "$$fresh" \
		&& "$$fresh/bin/pip" install --quiet --editable '.[dev]' \
		&& "$$fresh/bin/pip" freeze --exclude-editable > requirements.lock
