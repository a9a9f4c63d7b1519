# Sea level round the whole globe: random eddies within the real shoreline, under six nadir altimeters. Neither method
# learns, so every day is scored.

METHODS = qg-plain sea-level
SEED = 1
SAT = jason,topex,saral,sentinel3a,cryosat2,swot-nadir
NOISE = 0.02
NOISE_SEED = 2

BOX = -180,180,-90,90
GRID = 1440x720
STEPS = 90
ifeq ($(SIZE),smoke)
BOX = -180,180,68,72
GRID = 240x8
STEPS = 6
else ifeq ($(SIZE),paper)
STEPS = 365
endif
TEST = 0..
MARGIN = 0

WITH_SPREAD = qg-plain sea-level
SHARDED = qg-plain sea-level
include $(HERE)/common/periods.mk

truth.svt:
	eddy-sim --box $(BOX) --size $(GRID) --steps $(STEPS) --seed $(SEED)

observed.svt: truth.svt
	obs-mask --sat $(SAT) --noise $(NOISE) --seed $(NOISE_SEED) < $<

# A block spans months, so a shard is a sector of longitudes and not a period.
SECTOR = $(if $(SHARD),$(SHARD) --shard-tiles $(SHARDS)x1)

qg-plain.part%: test.svt
	infer --method qg $(SECTOR) < $<

sea-level.part%: test.svt
	infer --model sea-level $(SECTOR) < $< | svt-select --drop 'first_guess,theta_*'

FIGURES = maps errors cells latitudes daily $(call with,$(WITH_SPREAD),ranks)
ONE_DAY = --frames 1 --width 800 --columns 1

%.cells.svt: %.view.svt
	score --mean-maps $@ < $< > /dev/null

%.latitudes.tsv: %.json $(HERE)/common/latitudes.awk
	awk -f $(HERE)/common/latitudes.awk $<

maps.png: $$(lastword $$(METHODS)).view.svt
	plot --var truth,obs,estimate $(ONE_DAY) $@ $<

errors.png: $$(lastword $$(METHODS)).view.svt
	plot --var error=estimate-truth,sd $(ONE_DAY) $@ $<

cells.png: $$(addsuffix .cells.svt,$$(METHODS))
	plot --var RMSE=rmse $(ONE_DAY) $@ $^

latitudes.png: $$(addsuffix .latitudes.tsv,$$(METHODS))
	plot --var rmse,coverage90 $(IN_ORDER) $@ $^

TITLE = Sea level round the globe, from six simulated altimeters
INTRODUCTION = The truth is a sum of random eddies, whose size, drift and height vary with latitude. They do not \
	carry each other as real ones do, and there is no ice, so the scores do not compare with those of the real sea. \
	sea-level is the installed model, and qg-plain is its first guess, qg with no tuning. Heights are in metres, and \
	every cell counts alike.
BY = latitude,month,gap
COLUMNS = rmse gain gain_low gain_high mu sigma crps crps_constant spread_skill coverage90
PARAMETERS = BOX GRID STEPS SEED SAT NOISE
caption.maps = The truth, the observations and the map of $(lastword $(METHODS)), on the middle day.
caption.errors = The error of that map, and its standard deviation.
caption.cells = The error of each method over all the days.
caption.latitudes = The error in bands of 10°, and the share of the truth that the 90 % interval holds.

include $(HERE)/common/rules.mk
