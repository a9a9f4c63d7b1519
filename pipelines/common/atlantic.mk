# The experiment of ../ose.mk in the North Atlantic, from April to October 2022.

ifeq ($(and $(OBS_PATH),$(HOLDOUT_PATH)),)
$(error give the tracks, as in `make -C pipelines $(EXPERIMENT) OBS='saral.nc s3a.nc' HOLDOUT=c2.nc`)
endif

include $(HERE)/common/tracks.mk

METHODS = $(or $(ATLANTIC_METHODS),$(filter-out 4dvarnet,$(SEA_LEVEL_METHODS))) $(if $(COVARIATE_PATH),sea-level-sst)
SPAN = 2022-04-02..2022-10-31
override IMPORT += --time $(SPAN)
TRAIN = ..2022-07-31
VALID = 2022-08-01..2022-08-31
TEST = $(or $(ATLANTIC_TEST),2022-09-01..2022-10-31)
MARGIN = 20
ifeq ($(SIZE),default)
# The first guess is qg's, which has looked far in time already.
NETWORK = --preset cpu --stride 4
endif
TITLE = $(SEA), from real altimetry

include $(HERE)/common/ose.mk
