# The experiments (docs/experiments.md). Each goes from nothing to a table, figures and report.html.
#
#   make priors                         the paper's four example priors
#   make gp                             a Gaussian process under satellite tracks
#   make ssh                            simulated sea level
#   make jet                            the same for a meandering jet; SST=yes adds its temperature
#   make global                         ninety days of the whole globe, from six simulated altimeters
#   make gridded TRUTH=FILE VAR=NAME    the same on any gridded NetCDF data
#   make clouds TRUTH=FILE VAR=NAME CLOUDS=FILE    such data under the clouds of real images
#   make ose OBS=FILES HOLDOUT=FILES GRID=W,E,S,N,STEP    real observations, scored on some that are left out
#   make gulf OBS=FILES HOLDOUT=FILES   that for the Gulf Stream in 2022; likewise extension, northeast, stream and basin
#   make natl60 DATA=FOLDER             the ocean data challenge 2020a
#   make dc2021a DATA=FOLDER            the ocean data challenge 2021a
#
#   SIZE=smoke|default|paper    OUT=FOLDER    EXTRA=my-methods.mk    GOALS=gauss.json GAUSS_MINUTES=5
#   SHARDS=N    SLURM=yes    SRUN_OPTIONS='--partition=short --cpus-per-task=16'
#
# Any variable at the top of an experiment's .mk file can be set here too.

SOURCE := $(dir $(lastword $(MAKEFILE_LIST)))
include $(SOURCE)common/text.mk

SIZE = default
GOALS = report.html

SHELL := bash
.SHELLFLAGS := -eu -o pipefail -c
MAKEFLAGS += --no-print-directory --no-builtin-rules

EXPERIMENTS := $(basename $(notdir $(wildcard $(SOURCE)*.mk)))
ifeq ($(filter $(SIZE),smoke default paper),)
$(error SIZE must be smoke, default or paper, not '$(SIZE)')
endif
export CALLER := $(PWD)
CHECKOUT := $(wildcard $(SOURCE)../mk/build.mk)
OUT = $(if $(CHECKOUT),out,$(CALLER)/out)
export SIZE OUT EXTRA GOALS SLURM SRUN_OPTIONS

.PHONY: help tools $(EXPERIMENTS)
help:
	@sed -n '1,/^$$/s/^# \?//p' $(call quote,$(SOURCE)Makefile)

# The tools are those in BIN; or those of this checkout, which are built first; or those installed with these files.
# The build gets the command line's variables through the environment, where Make leaves them as they are.
ifeq ($(origin BIN)$(CHECKOUT),undefined)
TOOLS := $(SOURCE)../../../libexec/spdevar
else ifeq ($(origin BIN),undefined)
TOOLS := $(SOURCE)../$(if $(SANITIZE),build/sanitize/)bin
tools:
	@MAKEFLAGS=$${MAKEFLAGS%% -- *} $(MAKE) --silent -C $(call quote,$(SOURCE)..) all
else
TOOLS := $(BIN)
endif
export TOOLS

$(EXPERIMENTS): tools
	+@$(call quote,$(SOURCE)common/run) $(MAKE) $@
