# The parameters of methods.mk. An experiment includes this first, and then sets those that it wants otherwise.

METHODS = gauss fit 4dvarnet two-step two-step-exact
SEA_LEVEL_METHODS = gauss miost dynoi bfn qg fit 4dvarnet two-step sea-level
TRAIN_SEED = 0
MEMBER_SEED = 3
MEMBERS = 200
EXACT_MEMBERS = 24
MARGIN = 10
SHOWN = 0..4

# Options of train: for both steps of the neural solver, for step 1 alone, for its preset eddies, and for fit.
NETWORK = --preset cpu
STEP1 =
EDDIES =
FIT =

# A training stops by itself, or after EPOCHS. GAUSS_MINUTES, FIT_MINUTES, STEP1_MINUTES and STEP2_MINUTES limit one by
# the clock, if they are set, and its result then differs from run to run.
MIOST_MINUTES = $(GAUSS_MINUTES)
DYNOI_MINUTES = $(GAUSS_MINUTES)
BFN_MINUTES = $(GAUSS_MINUTES)
QG_MINUTES = $(GAUSS_MINUTES)

ifeq ($(SIZE),smoke)
MARGIN = 1
MEMBERS = 3
EXACT_MEMBERS = 3
EPOCHS = 1
NETWORK = $(TINY_NETWORK)
EDDIES = --samples 8 --iterations 1 --channels 4
FIT = --alpha 2 --noise-alpha 0 --likelihood-only
else ifeq ($(SIZE),paper)
EXACT_MEMBERS = 200
EPOCHS = 1100
NETWORK = --preset paper
endif

# Unless they are given, the last eighth of the series is for testing and the eighth before it for validation.
# The experiment's IMPORTER is run once to count the steps.
STEPS = $(eval STEPS := $$(shell $$(IMPORTER) 2> /dev/null | grep -a -m 1 '^axis.time' | cut -f 3))$(STEPS)
eighths = $(shell echo $$(($(or $(STEPS),0) * $1 / 8 + $2)))
TRAIN = 0..$(call eighths,6,-1)
VALID = $(call eighths,6,0)..$(call eighths,7,-1)
TEST = $(call eighths,7,0)..
