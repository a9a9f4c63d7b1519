# `make bench` sets ours beside each baseline, then measures how costs grow (docs/performance.md).
#   THREADS=N           for both sides
#   PARTS='step1 exact' only those parts of bench/run.py
#   TORCH_PYTHON=PATH   an interpreter that has PyTorch and gstlearn; otherwise one is set up in build/torch
#   GSTLEARN_PYTHON=PATH another one for gstlearn

THREADS ?= $(shell nproc)
PACKAGES_FOR_bench := python3-venv python3-numpy python3-xarray python3-netcdf4 time

BENCH_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(filter-out bench/harness.c,$(wildcard bench/*.c)))
$(BENCH_PROGRAMS): %: %.o $(BUILD)/bench/harness.o $(LIBRARY)
	@echo "ld $@" && $(LINK) $^ $(LIBS) -o $@

.PHONY: bench
bench: all $(BENCH_PROGRAMS)
	@python=$(or $(TORCH_PYTHON),$$(bench/python $(PYTHON) build/torch)) && \
		PATH="$(abspath $(BIN)):$(abspath $(BUILD)/bench):$$PATH" PYTHONPATH="$(abspath python)" XARRAY_PYTHON=$(PYTHON) \
		"$$python" bench/run.py $(THREADS) $(PARTS)
