# The experiment of ssh.mk with any gridded data for a truth: TRUTH is a NetCDF file or a folder of them, and VAR
# the variable. IMPORT holds further options of nc-import, such as --box or --coarsen.

ifeq ($(and $(TRUTH_PATH),$(VAR)),)
$(error give the data and its variable, as in `make -C pipelines gridded TRUTH=sst.nc VAR=sst`)
endif

METHODS = gauss fit 4dvarnet two-step two-step-exact
SAT = nadir4,swot
SAMPLING = --sat $(SAT)
NOISE = 0.01
NOISE_SEED = 2
TRAIN_SEED = 0
MEMBER_SEED = 3
NETWORK = --preset cpu

# Minutes of training, unless EPOCHS is set.
GAUSS_MINUTES = 3
FIT_MINUTES = 4
STEP1_MINUTES = 22
STEP2_MINUTES = 8

# Unless they are given, the last eighth of the series is for testing and the eighth before it for validation.
STEPS := $(shell nc-import "$$TRUTH_PATH" --var "$$VAR" $(IMPORT) 2> /dev/null \
	| grep -a -m 1 '^axis.time' | cut -f 3)
step = $(shell echo $$(($(or $(STEPS),0) * $1 / 8 + $2)))
TRAIN := 0..$(call step,6,-1)
VALID := $(call step,6,0)..$(call step,7,-1)
TEST := $(call step,7,0)..
MARGIN = 10
MEMBERS = 200
EXACT_MEMBERS = 50
SHOWN = 0..4
POINTS =
ifeq ($(SIZE),smoke)
MARGIN = 1
MEMBERS = 3
EXACT_MEMBERS = 3
EPOCHS = 1
NETWORK = $(TINY_NETWORK)
else ifeq ($(SIZE),paper)
EXACT_MEMBERS = 200
EPOCHS = 1100
NETWORK = --preset paper
endif

truth.svt:
	nc-import "$$TRUTH_PATH" --var "$$VAR" --as truth $(IMPORT)

TITLE = $(VAR) of $(notdir $(TRUTH_PATH)), from simulated observations
INTRODUCTION = The file's maps are taken for the truth, observed with noise, and mapped again. Errors are in the \
	file's units. $(METHODS_TEXT)
PARAMETERS = TRUTH VAR IMPORT

include $(HERE)/common/osse.mk
include $(HERE)/common/rules.mk
