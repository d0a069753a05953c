PYTHON ?= python3
BIN := .venv/bin
VENV := .venv/pyvenv.cfg
RUNTIME_STAMP := .venv/.runtime-installed
DEV_STAMP := .venv/.dev-installed
# The package accepts later versions of Numba, but only a tested one gets the faster compiler.
TESTED_NUMBA := $(shell grep '^numba==' deploy/requirements.txt)
pip_install = $(BIN)/python -m pip install --quiet
generate = $(BIN)/python proto/generate.py $(1)

.PHONY: demo test compilers lint bench fuzz proto

demo: $(RUNTIME_STAMP)
	$(BIN)/mrr-sim run --rate 8000 --packets 5000

test: $(DEV_STAMP)
	$(BIN)/pytest

compilers: $(DEV_STAMP)
	MRR_COMPILER=numba $(BIN)/pytest tests/compiler/replies.py tests/compiler/test_*.py tests/engine tests/wire

lint: $(DEV_STAMP)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint proto
	$(BIN)/buf breaking proto --against proto/released.binpb
	fresh=$$(mktemp -d) && $(call generate,$$fresh) && \
	for file in $$fresh/mrr/v1/*; do diff $$file proto/mrr/v1/ || exit 1; done

bench: $(DEV_STAMP)
	$(BIN)/python -m benchmarks.targets
	$(BIN)/python -m benchmarks.planning
	$(BIN)/python -m benchmarks.serving
	$(BIN)/python -m benchmarks.first_start

FUZZ_RUNS ?= 50000
fuzz: $(DEV_STAMP)
	MRR_CHECKS=1 NUMBA_BOUNDSCHECK=1 FUZZ_RUNS=$(FUZZ_RUNS) $(BIN)/pytest -s --hypothesis-show-statistics tests/fuzz

.PHONY: ns3 ns3-build ns3-wheel
NS3_BUILD ?= build/ns3

ns3: ns3-build $(DEV_STAMP)
	$(BIN)/python -m client.ns3.comparison --build $(NS3_BUILD) $(NS3_FLAGS)

ns3-build:
	cmake -S client/ns3 -B $(NS3_BUILD)
	cmake --build $(NS3_BUILD) --parallel 2

# Tests the adapter on PyPI's ns-3, which is newer than Debian's. The wheel has no build after
# Python 3.13, but only its C++ headers and libraries are used.
ns3-wheel: export CMAKE_PREFIX_PATH = $(CURDIR)/build/wheel/ns3
ns3-wheel: $(DEV_STAMP)
	test -d build/wheel/ns3 || $(pip_install) --no-deps --target build/wheel \
		--python-version 3.13 --only-binary=:all: 'ns3==3.44.*'
	NS3_BUILD=build/ns3-wheel $(BIN)/pytest tests/ns3/test_bearers.py

.PHONY: installs sionna sionna-install

sionna: sionna-install
	$(BIN)/python examples/sionna_comparison.py $(SIONNA_FLAGS)

# An installed PyTorch is kept, such as its small CPU build. h5py is compiled against libhdf5-dev.
sionna-install: $(DEV_STAMP)
	$(pip_install) --editable '.[sionna]'

installs: $(DEV_STAMP)
	$(BIN)/pytest tests/client/installs.py

proto: $(DEV_STAMP)
	$(call generate,proto)
	$(BIN)/python -m grpc_tools.protoc -Iproto mrr/v1/scheduler.proto -oclient/ns3/scheduler.binpb

# Expands to the installation and build of interpreter $(1), or to nothing if it is unsupported.
# $(2) is an optional statement that must succeed too.
get_python_id = $(shell $(1) -c '$(2)import os, sys; sys.version_info >= (3, 15) and \
	print(os.path.realpath(sys.base_prefix), sys.version)' 2>/dev/null)
PYTHON_ID := $(call get_python_id,$(PYTHON))
# After an upgrade in place, the interpreter in .venv is the new one, but it finds no packages.
VENV_PYTHON_ID := $(call get_python_id,$(BIN)/python,import pip;)
ifneq ($(PYTHON_ID),$(or $(VENV_PYTHON_ID),none))
.PHONY: $(VENV)
endif

$(VENV):
	$(if $(PYTHON_ID),,$(error mrr-scheduler needs Python 3.15 or later, but $(PYTHON) is \
		$(or $(shell $(PYTHON) --version 2>/dev/null),not available). \
		Select another with `make PYTHON=python3.15 $(MAKECMDGOALS)`))
	rm -rf .venv
	$(PYTHON) -m venv .venv

$(RUNTIME_STAMP): $(VENV) pyproject.toml deploy/requirements.txt
	$(pip_install) --editable . $(TESTED_NUMBA)
	touch $@

$(DEV_STAMP): $(VENV) pyproject.toml deploy/requirements.txt
	$(pip_install) --editable '.[dev]' $(TESTED_NUMBA)
	touch $@ $(RUNTIME_STAMP)
