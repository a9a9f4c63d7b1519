# `make deps` installs the Debian packages that are missing: those for building, running and testing. Beside
# other goals, as in `make deps demo` or `make deps lint`, it installs what those goals need, before they start.

# A goal's own packages are PACKAGES_FOR_goal. Of A|B, either will do and the first is installed.
PACKAGES_FOR_all := gcc libc6-dev make pkgconf|pkg-config libsuitesparse-dev libopenblas-dev libnetcdf-dev \
	libhdf5-dev libarchive-dev libblosc-dev liblz4-dev libjson-c-dev libdeflate-dev \
	libzstd-dev zlib1g-dev libfftw3-dev libudunits2-dev zstd gmt-gshhg-low gnuplot-nox|gnuplot-qt|gnuplot-x11
PACKAGES_FOR_test := libcmocka-dev bats python3-pytest python3-numpy python3-scipy python3-netcdf4 \
	python3-xarray cdo nco libopenmpi-dev openmpi-bin openssh-client groff-base time \
	python3-matplotlib python3-setuptools python3-wheel \
	python3-pil python3-zarr python3-numcodecs chromium bzip2 xz-utils lz4
PACKAGES_FOR_lint := clang-format clang-tidy shellcheck flake8 mypy libcmocka-dev libopenmpi-dev python3-numpy

WANTED_PACKAGES = $(sort $(foreach goal,all $(or $(filter-out deps,$(MAKECMDGOALS)),test),$(PACKAGES_FOR_$(goal))))

# An order-only prerequisite for whatever needs the packages.
AFTER_DEPS := $(filter deps,$(MAKECMDGOALS))

# Debian's interpreter, which sees Debian's packages whatever else is on the PATH.
PYTHON ?= /usr/bin/python3

# Runs goals on every core, unless the caller chose with -j, and goes on after a failure.
IN_PARALLEL = --no-print-directory --keep-going --output-sync $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

.PHONY: deps
deps:
	@mk/install-packages $(foreach package,$(WANTED_PACKAGES),'$(package)')
