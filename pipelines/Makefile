# The experiments (docs/experiments.md). Each goes from nothing to a table, figures and report.html.
#
#   make priors                         the paper's four example priors
#   make gp                             a Gaussian process under satellite tracks
#   make ssh                            simulated sea level
#   make gridded TRUTH=FILE VAR=NAME    the same on any gridded NetCDF data
#
#   SIZE=smoke|default|paper    OUT=FOLDER    EXTRA=my-methods.mk    GOALS=gauss.json
#
# Any variable at the top of an experiment's .mk file can be set here too.

SIZE = default
OUT = out
GOALS = report.html

SHELL := bash
.SHELLFLAGS := -eu -o pipefail -c
MAKEFLAGS += --no-print-directory --no-builtin-rules

export HERE := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))
EXPERIMENTS := $(basename $(notdir $(wildcard $(HERE)/*.mk)))
ifeq ($(filter $(SIZE),smoke default paper),)
$(error SIZE must be smoke, default or paper, not '$(SIZE)')
endif
export SIZE OUT EXTRA GOALS
export CALLER := $(PWD)

.PHONY: help tools $(EXPERIMENTS)
help:
	@sed -n '1,/^$$/s/^# \?//p' $(HERE)/Makefile

# In a checkout the tools are built first, unless BIN names a folder that has them. Else they are on the PATH.
ifeq ($(origin BIN),undefined)
ifneq ($(wildcard $(HERE)/../mk/build.mk),)
TOOLS := $(abspath $(HERE)/../$(if $(SANITIZE),build/sanitize/)bin)
tools:
	@$(MAKE) --silent -C $(HERE)/.. all
endif
endif
export TOOLS := $(or $(TOOLS),$(abspath $(BIN)))

$(EXPERIMENTS): tools
	+@$(HERE)/common/run $(MAKE) $@
