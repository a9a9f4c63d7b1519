# Gridded data under real clouds. TRUTH, VAR and IMPORT are as in gridded.mk. CLOUDS is a NetCDF file of images, or a
# folder of them, whose gaps in CLOUDS_VAR are the clouds. Their land would count as cloud, so cut them to open water
# with CLOUDS_IMPORT='--box W,E,S,N'. Only the cells that the clouds hid are scored.

ifeq ($(and $(TRUTH_PATH),$(VAR),$(CLOUDS_PATH)),)
$(error give the data, its variable and cloudy images, as in `make -C pipelines clouds TRUTH=sst.nc VAR=sst CLOUDS=l3.nc`)
endif

include $(HERE)/common/defaults.mk

export CLOUDS_VAR ?= $(VAR)
METHODS = gauss miost fit 4dvarnet two-step
NOISE = 0.1
NOISE_SEED = 2
SCORING = --unobserved
POINTS =
ifeq ($(SIZE),default)
MEMBERS = 48
endif

IMPORTER = mapfile -t files <<< "$$TRUTH_PATH"; nc-import "$${files[@]}" --var "$$VAR" --as truth $(IMPORT)

truth.svt:
	$(IMPORTER)

clouds.svt:
	mapfile -t files <<< "$$CLOUDS_PATH"
	nc-import "$${files[@]}" --var "$$CLOUDS_VAR" --as obs --noise $(NOISE) $(CLOUDS_IMPORT)

observed.svt: truth.svt clouds.svt
	obs-mask --clouds-from clouds.svt --noise $(NOISE) --seed $(NOISE_SEED) < $<

TITLE = $(VAR) of $(TRUTH_NAME), under the clouds of $(CLOUDS_NAME)
INTRODUCTION = The file's maps are taken for the truth, hidden under real clouds, given noise, and mapped again. \
	Errors are of the hidden cells, in the file's units. $(METHODS_TEXT)
PARAMETERS = TRUTH VAR IMPORT CLOUDS CLOUDS_VAR CLOUDS_IMPORT NOISE

include $(HERE)/common/osse.mk
include $(HERE)/common/rules.mk
