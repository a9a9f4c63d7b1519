# Real altimetry over the whole North Atlantic, with the periods of common/atlantic.mk.

SEA = The North Atlantic
GRID = -85,25,0,70,0.25
# The regions that are scored apart, and the side of the squares in the maps of the error, in cells.
REGIONS = gulf-stream subpolar nordic northeast subtropical tropical mediterranean
region.gulf-stream = -77,-38,32,47
region.subpolar = -62,-20,47,64
region.nordic = -20,25,62,70
region.northeast = -38,-6,32,47
region.subtropical = -77,-12,18,32
region.tropical = -62,10,0,18
region.mediterranean = 0,25,31,44
SQUARE = 20

LAND = --land coast
ATLANTIC_METHODS = gauss qg sea-level
include $(HERE)/common/atlantic.mk

ifeq ($(SIZE),default)
EXACT_MEMBERS = 24
endif

FIGURES = maps sd errors gains daily ranks
REGION_SCORES = $(foreach method,$(METHODS),$(REGIONS:%=$(method).%.scores))
MORE_SCORES = $(REGION_SCORES)
COLUMNS = rmse gain gain_low gain_high mu crps crps_constant coverage90 \
	$(foreach region,$(REGIONS),$(region)_rmse $(region)_gain)
VERSUS = $(if $(filter-out $(firstword $(METHODS)),$1),--versus $(firstword $(METHODS)).view.svt)

%.scores: $$(basename $$*).view.svt $(firstword $(METHODS)).view.svt
	score --json --box $(region$(suffix $*)) $(call VERSUS,$(basename $*)) < $<

%.squares.svt: %.view.svt $(firstword $(METHODS)).view.svt
	score --mean-maps $@ --square $(SQUARE) $(call VERSUS,$*) < $< > /dev/null

errors.png: $(METHODS:=.squares.svt)
	plot --var RMSE=rmse --width 450 $@ $^

gains.png: $(addsuffix .squares.svt,$(filter-out $(firstword $(METHODS)),$(METHODS)))
	plot --var gain --palette diverging --range -0.4,0.4 --width 600 $@ $^

caption.errors = The error on the points that were left out, in squares of $(SQUARE) cells.
caption.gains = 1 − RMSE / that of $(firstword $(METHODS)), in the same squares.

include $(HERE)/common/rules.mk
