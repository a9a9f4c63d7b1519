# Real observations with no truth. OBS and HOLDOUT are files, patterns or folders, and GRID is W,E,S,N,STEP. The maps
# are made from OBS alone, and scored on the points of HOLDOUT that lie in BOX. IMPORT holds further options of
# nc-import for both, such as --time or --keep, and BINNING those for OBS alone, such as --noise or --mask.

ifeq ($(and $(OBS_PATH),$(HOLDOUT_PATH),$(GRID)),)
$(error give the data and the grid, as in `make -C pipelines ose OBS='a.nc b.nc' HOLDOUT=c.nc GRID=-67,-53,31,45,0.125`)
endif

include $(HERE)/common/defaults.mk

export VAR ?= sla
BOX =
METHODS = gauss fit two-step
ifeq ($(SIZE),default)
MEMBERS = 48
EXACT_MEMBERS = 48
# A few altimeters leave wide gaps, so step 1 looks further in time and space than it does by default.
NETWORK = --preset cpu --window 31 --stride 4 --crop 64
GAUSS_MINUTES = 5
FIT_MINUTES = 5
STEP1_MINUTES = 3
STEP2_MINUTES = 3
endif

IMPORTER = mapfile -t files <<< "$$OBS_PATH"; \
	nc-import "$${files[@]}" --var "$$VAR" --as obs --grid $(GRID) $(IMPORT) $(BINNING)

observed.svt:
	$(IMPORTER)

holdout.svt:
	mapfile -t files <<< "$$HOLDOUT_PATH"
	nc-import "$${files[@]}" --var "$$VAR" --as points $(if $(BOX),--box $(BOX)) $(IMPORT)

TITLE = $(VAR) from real observations
INTRODUCTION = Every method learns from the observations alone, and is scored on others that none has seen. The \
	errors include the noise of those, and the intervals allow for it. $(METHODS_TEXT)
PARAMETERS = OBS HOLDOUT VAR GRID BOX IMPORT BINNING MODEL

include $(HERE)/common/ose.mk
include $(HERE)/common/rules.mk
