# Sea level of a simulated ocean, seen by four nadir altimeters and SWOT. The methods are in common/osse.mk.

METHODS = gauss fit 4dvarnet two-step two-step-exact
SEED = 1
SAT = nadir4,swot
SAMPLING = --sat $(SAT)
NOISE = 0.01
NOISE_SEED = 2
TRAIN_SEED = 0
MEMBER_SEED = 3
NETWORK = --preset cpu
STEP1 = --crop 64 --iterations 4

# Minutes of training, unless EPOCHS is set.
GAUSS_MINUTES = 2
FIT_MINUTES = 2
STEP1_MINUTES = 15
STEP2_MINUTES = 5

# The series starts on 2012-10-01. The test period is the paper's, and 20 days lie between the periods.
GRID = 100x100
STEPS = 730
TEST = 2012-10-22..2012-12-02
VALID = 2012-12-23..2013-02-02
TRAIN = 2013-02-23..
MARGIN = 10
MEMBERS = 200
EXACT_MEMBERS = 24
SHOWN = 2012-11-10..2012-11-14
POINTS = -62,40,-58,35
ifeq ($(SIZE),smoke)
GRID = 16x16
STEPS = 32
OCEAN = --spin-up 10
TEST = 2012-10-03..2012-10-08
VALID = 2012-10-11..2012-10-16
TRAIN = 2012-10-19..
MARGIN = 1
MEMBERS = 3
EXACT_MEMBERS = 3
SHOWN = 2012-10-04..2012-10-06
EPOCHS = 1
NETWORK = $(TINY_NETWORK)
STEP1 =
else ifeq ($(SIZE),paper)
GRID = 200x200
STEPS = 365
OCEAN = --cell-km 5 --substeps 72
EXACT_MEMBERS = 200
EPOCHS = 1100
NETWORK = --preset paper
STEP1 =
endif

truth.svt:
	qg-sim --size $(GRID) --steps $(STEPS) --seed $(SEED) $(OCEAN)

TITLE = Simulated sea level from four nadir altimeters and SWOT
INTRODUCTION = The ocean is a two-layer quasi-geostrophic simulation, placed on the Gulf Stream. It is not NATL60, \
	and is easier to map, so these scores cannot be compared with published ones. Heights are in metres. \
	$(METHODS_TEXT)
PARAMETERS = GRID STEPS SEED

include $(HERE)/common/osse.mk
include $(HERE)/common/rules.mk
