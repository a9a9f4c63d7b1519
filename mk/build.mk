# The library and the tools. A new source file, tool or unit test needs no line here.
# SANITIZE=1 builds a second copy, under AddressSanitizer and UBSan, in build/sanitize.

ifdef SANITIZE
BUILD ?= build/sanitize
BIN ?= $(BUILD)/bin
CFLAGS ?= -O1 -g1
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
else
BUILD ?= build/release
BIN ?= bin
CFLAGS ?= -O3 -g
endif

# Libraries are looked up when a recipe runs, so that `make deps all` works on a fresh machine.
# SuiteSparse 5 has no pkg-config file.
PACKAGES := openblas netcdf hdf5 libarchive blosc liblz4 json-c libzstd zlib libdeflate fftw3 fftw3f
INCLUDES = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I $(PACKAGES); \
	pkg-config --cflags-only-I CHOLMOD 2>/dev/null || echo -I/usr/include/suitesparse))
LIBS = -lcholmod $(shell pkg-config --libs $(PACKAGES)) -ludunits2 -lm

# train takes Open MPI if it is installed, unless MPI=no.
WITH_MPI = $(if $(filter no,$(MPI)),,$(shell pkg-config --exists ompi-c && echo yes))
MPI_FLAGS = $(if $(WITH_MPI),-DSV_WITH_MPI $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I ompi-c)))

WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla $(if $(WERROR),-Werror)
LANGUAGE = -std=c11 -D_GNU_SOURCE -Ilib -Itools $(INCLUDES)
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) -pthread -fno-math-errno $(SANITIZERS) $(CPPFLAGS) $(CFLAGS) -MMD -MP
# --as-needed keeps each tool to the libraries that it calls: NetCDF goes into nc-import, nc-export and plot.
LINK = $(CC) -pthread $(SANITIZERS) $(CFLAGS) $(LDFLAGS) -Wl,--as-needed

# A file named *.simd.c is compiled once for each instruction set, with SV_ISA set to its name, and the
# program picks one when it runs (lib/base/isa.h).
ISAS := portable $(if $(filter x86_64%,$(shell uname -m)),avx2 avx512)
# UBSan forces a kernel's sums out of the registers, which makes it several times slower. So it checks the portable
# copy of each, and the wide copies have AddressSanitizer alone.
WIDE_FLAGS := $(if $(SANITIZE),-O3 -fno-sanitize=undefined -fno-sanitize-address-use-after-scope)
# GCC 13 and later leave some sums unfused, by their width, so a member would depend on how many are drawn with it.
# Clang has no use for the parameter.
WIDE_FLAGS += --param=avoid-fma-max-bits=0 -Wno-unused-command-line-argument
ISA_FLAGS_avx2 := -mavx2 -mfma $(WIDE_FLAGS)
ISA_FLAGS_avx512 := -mavx512f -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512 $(WIDE_FLAGS)

# The objects of the sources $(2), in the folder $(1).
objects = $(patsubst %.c,$(1)/%.o,$(filter-out %.simd.c,$(2))) \
	$(foreach isa,$(ISAS),$(patsubst %.simd.c,$(1)/%.$(isa).o,$(filter %.simd.c,$(2))))

SOURCES := $(wildcard lib/*/*.c lib/*/*/*.c lib/*/*/*/*.c)
LIBRARY := $(BUILD)/libspdevar.a
TOOLS := $(patsubst tools/%/main.c,%,$(wildcard tools/*/main.c))
COMMON := $(BUILD)/libtool.a

# The networks are built again in float64, for the checks by finite differences.
FLOAT64 := $(BUILD)/float64
FLOAT64_LIBRARY := $(FLOAT64)/libspdevar.a
FLOAT64_SOURCES := $(filter lib/nn/% lib/optim/% lib/diffspde/% lib/methods/varnet/% lib/methods/qg/%,$(SOURCES))

# Rules that compile into the folder $(1) with the flags $(2).
define compile_rules
$(1)/%.o: %.c mk/build.mk | $$(filter deps,$$(MAKECMDGOALS))
	@mkdir -p $$(@D) && echo "cc $$@" && $$(COMPILE) $(2) -c $$< -o $$@
$(foreach isa,$(ISAS),
$(1)/%.$(isa).o: %.simd.c mk/build.mk | $$(filter deps,$$(MAKECMDGOALS))
	@mkdir -p $$(@D) && echo "cc $$@" && \
		$$(COMPILE) $(2) -DSV_ISA=$(isa) $(ISA_FLAGS_$(isa)) -ffp-contract=fast -c $$< -o $$@
)
endef
$(eval $(call compile_rules,$(BUILD),))
$(eval $(call compile_rules,$(FLOAT64),-DSV_REAL_IS_DOUBLE))

.PHONY: all clean always
all: $(addprefix $(BIN)/,$(TOOLS))

$(LIBRARY): $(call objects,$(BUILD),$(SOURCES))
$(FLOAT64_LIBRARY): $(call objects,$(FLOAT64),$(FLOAT64_SOURCES)) \
	$(call objects,$(BUILD),$(filter-out $(FLOAT64_SOURCES),$(SOURCES)))
$(COMMON): $(call objects,$(BUILD),$(wildcard tools/common/*.c))
$(LIBRARY) $(FLOAT64_LIBRARY) $(COMMON):
	@rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/tools/train/ranks.o: override CPPFLAGS += $(MPI_FLAGS)
$(BUILD)/tools/train/ranks.o: $(BUILD)/mpi-flags
$(BIN)/train: LIBS += $(if $(WITH_MPI),$(shell pkg-config --libs ompi-c))
$(BUILD)/mpi-flags: always | $(filter deps,$(MAKECMDGOALS))
	@mkdir -p $(@D) && { echo '$(MPI_FLAGS)' | cmp -s - $@ || echo '$(MPI_FLAGS)' > $@; }

.SECONDEXPANSION:
$(addprefix $(BIN)/,$(TOOLS)): $(BIN)/%: $$(call objects,$(BUILD),$$(wildcard tools/$$*/*.c)) $(COMMON) $(LIBRARY)
	@mkdir -p $(@D) && echo "ld $@" && $(LINK) $^ $(LIBS) -o $@

# Unit tests: a program for each file, linked with tests/support. Those in tests/gradient run in float64.
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/*.c))
GRADIENT_TESTS := $(patsubst %.c,$(FLOAT64)/%,$(wildcard tests/gradient/*.c))
TEST_SUPPORT := $(wildcard tests/support/*.c)
$(BUILD)/tests/%.o $(FLOAT64)/tests/%.o: override CPPFLAGS += -Itests
$(UNIT_TESTS): %: %.o $(call objects,$(BUILD),$(TEST_SUPPORT)) $(LIBRARY)
$(GRADIENT_TESTS): %: %.o $(call objects,$(FLOAT64),$(TEST_SUPPORT)) $(FLOAT64_LIBRARY)
$(UNIT_TESTS) $(GRADIENT_TESTS):
	@echo "ld $@" && $(LINK) $^ -lcmocka $(LIBS) -o $@

clean:
	rm -rf build bin

-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)
