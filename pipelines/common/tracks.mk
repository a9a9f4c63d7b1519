# The tracks OBS on GRID, and the points of HOLDOUT in BOX (see ../ose.mk).
# MDT is a file with the mean topography `mdt`, and COVARIATE has images of the temperature.

include $(HERE)/common/defaults.mk

export VAR ?= sla
METHODS = gauss fit two-step
ifeq ($(SIZE),default)
MEMBERS = 48
EXACT_MEMBERS = 48
# A few altimeters leave wide gaps, so step 1 looks further in time and space than it does by default.
NETWORK = --preset cpu --window 31 --stride 4 --crop 64
endif

IMPORTER = mapfile -t files <<< "$$OBS_PATH"; \
	nc-import "$${files[@]}" --var "$$VAR" --as obs --grid $(GRID) $(LAND) $(IMPORT) $(BINNING)

ifeq ($(MDT_PATH)$(COVARIATE_PATH),)
observed.svt:
	$(IMPORTER)
else
tracks.svt:
	$(IMPORTER)

mdt.svt: tracks.svt
	nc-import "$$MDT_PATH" --as mdt --like $<

covariate.svt: tracks.svt
	mapfile -t files <<< "$$COVARIATE_PATH"
	nc-import "$${files[@]}" --as covariate --like $<

observed.svt: tracks.svt $(if $(MDT_PATH),mdt.svt) $(if $(COVARIATE_PATH),covariate.svt)
	svt-merge $^
endif

holdout.svt:
	mapfile -t files <<< "$$HOLDOUT_PATH"
	nc-import "$${files[@]}" --var "$$VAR" --as points $(if $(BOX),--box $(BOX)) $(IMPORT)

TITLE = $(VAR) from real observations
INTRODUCTION = Every method learns from the observations alone, and is scored on others that none has seen. The \
	errors include the noise of those, and the intervals allow for it. $(METHODS_TEXT)
PARAMETERS = OBS HOLDOUT MDT COVARIATE VAR GRID BOX IMPORT BINNING MODEL
