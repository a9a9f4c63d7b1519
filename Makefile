# make            build the tools into bin/
# make deps       install the Debian packages that are missing
# make demo       map a simulated ocean, and write its report
# make test       run the tests
# make lint       run the linters
# make bench      measure speed and memory against the baselines
# make install    install under PREFIX; also uninstall, dist and deb
# make fuzz       fuzz the parsers; make test-cluster runs a pipeline under Slurm
# make test-fresh run the README's commands on a fresh Debian 12

SHELL := bash
.SHELLFLAGS := -eu -o pipefail -c
.DELETE_ON_ERROR:
.SECONDARY:
.DEFAULT_GOAL := all
MAKEFLAGS += --no-builtin-rules

include mk/build.mk
include $(filter-out mk/build.mk,$(wildcard mk/*.mk))
