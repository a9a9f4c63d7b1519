# What a user gives stays text. Make would expand a value, and so run a $(shell ...) in a file's name, whenever the
# variable is used or exported. This is read before anything else, and gives each its own text for a value.

# Files, patterns or folders, which reach the recipes as "$$NAME_PATH", with a line for each (see `run`).
export PATH_VARIABLES := TRUTH CLOUDS DATA OBS HOLDOUT MDT COVARIATE MODEL PUBLISHED
# Other text. A recipe takes it through `quote`.
TEXT_VARIABLES := OUT BIN EXTRA SIZE GOALS SRUN_OPTIONS VAR CLOUDS_VAR TITLE INTRODUCTION caption.%
# Options of the tools, among which there may be a path (see `words`).
OPTION_VARIABLES := IMPORT CLOUDS_IMPORT BINNING SAMPLING STEP1

# $(call quote,TEXT) is one word for the shell.
quote = '$(subst ','\'',$(strip $1))'

given = $(foreach name,$(filter $2,$(.VARIABLES)),$(if $(filter $1,$(origin $(name))),$(name)))
$(foreach name,$(filter-out MAKE% MFLAGS GNUMAKEFLAGS,$(call given,environment,%)),\
	$(eval $(filter override,$(origin $(name))) $$(name) := $$(value $$(name))))
$(foreach name,$(call given,command,$(PATH_VARIABLES) $(TEXT_VARIABLES) $(OPTION_VARIABLES)),\
	$(eval override $$(name) := $$(value $$(name)))$(eval export $$(name)))

ifdef EXPERIMENT
$(foreach name,$(filter $(OPTION_VARIABLES),$(.VARIABLES)),\
	$(eval $(filter override,$(origin $(name))) $$(name) := $$(shell $$(HERE)/common/words $$(call quote,$$($$(name)))))\
	$(if $(filter 0,$(.SHELLSTATUS)),,$(error $(name) has a quote that is not closed)))
endif
