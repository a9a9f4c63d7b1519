# A Gaussian process with diffusion along a cellular flow, under satellite tracks. Its true prior gives the best
# possible map, which the neural solvers are measured against.

METHODS = oi oi-full unet spde-known spde-learned spde-learned-isotropic spde-learned-derivatives
SEED = 1
SAT = nadir4
NOISE = 0.01
NOISE_SEED = 2
TRAIN_SEED = 0
MEMBER_SEED = 3
WINDOW = 5
NETWORK = --preset cpu

# A training stops by itself, or after EPOCHS. UNET_MINUTES, KNOWN_MINUTES and LEARNED_MINUTES may limit one by the clock.
START_MINUTES = $(LEARNED_MINUTES)

# The paper's starts see the whole field in a patch, as they did there.
START_CROP = $(firstword $(subst x, ,$(GRID)))

# SHOWN and EXACT are steps of the test period, from 0: those in the figures, and those that get an exact sd.
GRID = 100x100
STEPS = 500
VALID = 30..80
TRAIN = 100..399
TEST = 400..499
MARGIN = 5
MEMBERS = 48
SHOWN = 50..54
EXACT = 50..52
POINTS = 25,25,50,37,80,70
ifeq ($(SIZE),smoke)
GRID = 12x12
STEPS = 26
VALID = 0..5
TRAIN = 6..17
TEST = 20..25
MARGIN = 2
MEMBERS = 3
SHOWN = 1..3
EXACT = 2..3
POINTS = 3,3,6,4,10,8
EPOCHS = 1
NETWORK = $(TINY_NETWORK)
else ifeq ($(SIZE),paper)
MEMBERS = 200
EXACT = 40..59
EPOCHS = 50
NETWORK = --preset paper --window 5 --iterations 20 --spde-iterations 20
endif

STARTED = spde-learned-isotropic spde-learned-derivatives
LEARNED = spde-learned $(STARTED)
WITH_SPREAD = oi-full spde-known spde-learned
SHARDED = oi oi-full.map oi-full spde-known.map spde-known spde-learned.map spde-learned
include $(HERE)/common/periods.mk

truth.svt:
	spde-sim --preset gp --size $(GRID) --steps $(STEPS) --seed $(SEED)

observed.svt: truth.svt
	obs-mask --sat $(SAT) --noise $(NOISE) --seed $(NOISE_SEED) < $<

# Exact interpolation under the true theta, in a window and from the whole series.

oi.part%: test.svt
	infer --window $(WINDOW) $(SHARD) < $<

oi-full.map.part%: test.svt
	infer $(SHARD) < $<

oi-full.part%: oi-full.map.svt
	condsim $(ENSEMBLE) $(SHARD) < $<

# The neural solvers. Only spde-known is shown the true theta. spde-learned starts it from static maps, isotropic at
# first, that it trains; the other two take the paper's starts, and find H from each window's observations alone.

HIDE_THETA = svt-select --drop 'theta_*'
LEARN = train $(NETWORK) $(PERIODS) $(RECORDS)
SPDE = --method spde --spde-window $(WINDOW) --truncate 0

unet.model: observed.svt
	$(HIDE_THETA) < $< | $(LEARN) --method 4dvarnet --window $(WINDOW) $(call budget,$(UNET_MINUTES))

spde-known.model: observed.svt
	$(LEARN) $(SPDE) --theta-start known $(call budget,$(KNOWN_MINUTES)) < $<

spde-learned.model: observed.svt
	$(HIDE_THETA) < $< | $(LEARN) $(SPDE) --theta-start maps $(call budget,$(LEARNED_MINUTES))

$(STARTED:=.model): spde-learned-%.model: observed.svt
	$(HIDE_THETA) < $< | $(LEARN) $(SPDE) --theta-start $* --crop $(START_CROP) $(call budget,$(START_MINUTES))

unet.svt $(STARTED:=.svt): %.svt: %.model test.svt
	$(HIDE_THETA) < test.svt | infer --model $<

spde-known.map.part%: spde-known.model test.svt
	infer --model $< $(SHARD) < test.svt

spde-known.part%: spde-known.model spde-known.map.svt
	condsim --model $< $(ENSEMBLE) $(SHARD) < spde-known.map.svt

spde-learned.map.part%: spde-learned.model test.svt
	$(HIDE_THETA) < test.svt | infer --model $< $(SHARD)

spde-learned.part%: spde-learned.model spde-learned.map.svt
	condsim --model $< $(ENSEMBLE) $(SHARD) < spde-learned.map.svt

# The exact posterior sd takes a direct solve of each window, so it is found for a few steps only.

exact.steps.svt: reference.svt
	svt-select --time $(EXACT) < $<

exact.sd.svt: test.svt exact.steps.svt
	svt-select --steps-of exact.steps.svt --margin $$(($(WINDOW) / 2)) < $< | infer --window $(WINDOW) --sd \
		| svt-select --steps-of exact.steps.svt --var sd

%.sd.svt: %.view.svt exact.steps.svt
	svt-select --steps-of exact.steps.svt --var sd < $<

%.sd.scores: %.sd.svt exact.sd.svt
	svt-select --rename sd=truth < exact.sd.svt | svt-merge - $< | score --json --var sd

MORE_SCORES = $(addsuffix .sd.scores,$(call among,$(WITH_SPREAD)))

# The solvers' iterates in one window.

window.svt: observed.svt exact.steps.svt
	svt-select --steps-of exact.steps.svt --margin $$(($(WINDOW) / 2)) < $< | svt-select --time ..$$(($(WINDOW) - 1))

%.trace.svt: %.model window.svt
	infer --model $< --trace $@ < window.svt > /dev/null

FIGURES = maps errors $(call with,$(LEARNED),diffusion) sd series $(call with,$(TRACED),descent) daily spectra \
	$(call with,$(WITH_SPREAD),ranks reliability)
TRACED = spde-known spde-learned

maps.png: $$(addsuffix .view.svt,$$(METHODS))
	plot --var truth,obs,estimate --time $(SHOWN) --frames 1 --mark $(POINTS) --width 290 $@ $^

errors.png: $$(addsuffix .view.svt,$$(METHODS))
	plot --var error=estimate-truth --time $(SHOWN) --frames 1 --width 290 $@ $^

diffusion.png: truth.svt $(addsuffix .view.svt,$(call among,$(LEARNED)))
	plot --var '$(H)' --columns $(words $^) --width 290 $@ true=$^

sd.png: exact.sd.svt $(addsuffix .sd.svt,$(call among,$(WITH_SPREAD)))
	plot --var sd --frames 2 --width 260 $@ $^

series.png: $(addsuffix .view.svt,$(or $(call among,oi spde-known spde-learned),$(firstword $(METHODS))))
	plot --var truth,obs,estimate --at $(POINTS) --width 320 $(IN_ORDER) $@ $^

descent.png: $(addsuffix .trace.svt,$(call among,$(TRACED)))
	plot --x 'variational cost=cost,descent_cost' --y-label 'mean squared error' --log xy $(IN_ORDER) \
		--var 'solver=mean(square(iterates-truth)),gradient descent=mean(square(descent_iterates-truth))' $@ $^

TITLE = A Gaussian process under satellite tracks
INTRODUCTION = The truth is drawn from an SPDE whose diffusion follows a cellular flow. oi is exact interpolation \
	under the true parameters in a window of $(WINDOW) steps, and oi-full the same from the whole series. The neural \
	solvers blend overlapping windows, so they can do a little better than oi. unet has a UNet for a prior. \
	The spde solvers have the SPDE for a prior, with the true parameters (known), or with learned ones that start from trained \
	maps (learned), from an isotropic value or from the derivatives of the observations. Scores are for steps \
	$(TEST), which no training saw.
BY = square,gap
COLUMNS = mse mse_ratio mu crps crps_constant spread_skill coverage90 sd_correlation
PARAMETERS = GRID STEPS SEED SAT NOISE TRAIN VALID TEST WINDOW MEMBERS NETWORK START_CROP \
	$(call those_set,EPOCHS UNET_MINUTES KNOWN_MINUTES LEARNED_MINUTES START_MINUTES)
caption.maps = The truth, the observations of one step, and each method's map. The dots are the points of the series.
caption.errors = The errors of those maps.
caption.diffusion = The true diffusion tensor H, and the learned ones in the middle of the test period.
caption.sd = The exact posterior standard deviation in a window, and that of each ensemble.
caption.series = Series at three points, with the 90 % interval of each method that has one.
caption.descent = The mean squared error against the variational cost, iteration by iteration, for the trained \
	solvers, and for up to 1000 steps of plain gradient descent. All start at the top.

include $(HERE)/common/rules.mk
