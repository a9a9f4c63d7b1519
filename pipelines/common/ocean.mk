# Sea level of qg-sim's ocean PRESET, seen by four nadir altimeters and SWOT. The methods are in methods.mk.

include $(HERE)/common/defaults.mk

METHODS = $(SEA_LEVEL_METHODS) two-step-exact $(if $(SST),sea-level-sst eddies eddies-sst)
# With SST=yes the ocean stirs a temperature, which some further methods see.
SST =
SEED = 1
SAT = nadir4,swot
SAMPLING = --sat $(SAT)
NOISE = 0.01
NOISE_SEED = 2

# The series starts on 2012-10-01. The test period is the paper's, and 20 days lie between the periods.
GRID = 100x100
STEPS = 730
TEST = 2012-10-22..2012-12-02
VALID = 2012-12-23..2013-02-02
TRAIN = 2013-02-23..
SHOWN = 2012-11-10..2012-11-14
POINTS = -62,40,-58,35
CURRENTS = yes
ifeq ($(SIZE),smoke)
GRID = 16x16
STEPS = 32
OCEAN = --spin-up 10
TEST = 2012-10-03..2012-10-08
VALID = 2012-10-11..2012-10-16
TRAIN = 2012-10-19..
SHOWN = 2012-10-04..2012-10-06
else ifeq ($(SIZE),paper)
GRID = 200x200
STEPS = 365
OCEAN = --cell-km 5 --substeps $(FINE_SUBSTEPS)
else
STEP1 = --crop 64 --iterations 4
endif

truth.svt:
	qg-sim --preset $(PRESET) --size $(GRID) --steps $(STEPS) --seed $(SEED) $(OCEAN)$(if $(SST), --sst)

observed.svt: truth.svt
	obs-mask $(SAMPLING) --noise $(NOISE) --seed $(NOISE_SEED) < $<

INTRODUCTION = The ocean is a two-layer quasi-geostrophic simulation, placed on the Gulf Stream. It is not NATL60, \
	and is easier to map, so these scores cannot be compared with published ones. Heights are in metres. \
	$(METHODS_TEXT)
PARAMETERS = PRESET GRID STEPS SEED SST SAMPLING NOISE

include $(HERE)/common/osse.mk
include $(HERE)/common/rules.mk
