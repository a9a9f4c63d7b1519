# The paper's four example priors: a draw from each, its covariance, and its exact map from random observations.

METHODS = isotropic global-anisotropy local-anisotropy advection
SEED = 1
FRACTION = 0.04
NOISE = 0.01
MEMBER_SEED = 3

CELLS = 100
MEMBERS = 20
ifeq ($(SIZE),smoke)
CELLS = 16
MEMBERS = 4
else ifeq ($(SIZE),paper)
MEMBERS = 200
endif
CENTRE := $(shell echo $$(($(CELLS) / 2)))

%.draw.svt:
	spde-sim --preset $* --size $(CELLS)x$(CELLS) --steps 21 --seed $(SEED)

# The map of one exact observation of 1 is the covariance with that point, over the variance there.
%.covariance.svt: %.draw.svt
	svt-select --time 10..14 < $< | obs-mask --impulse $(CENTRE),$(CENTRE),0 --noise 0.0001 | infer

%.map.svt: %.draw.svt
	obs-mask --random $(FRACTION) --noise $(NOISE) --seed $(SEED) < $< | infer

$(METHODS:=.svt): %.svt: %.map.svt
	condsim --members $(MEMBERS) --seed $(MEMBER_SEED) < $<

SCORED = cat $<

FIGURES = draws covariances maps

draws.png: $(METHODS:=.draw.svt)
	plot --var draw=truth --time 10..20 --frames 2 --width 280 $@ $^

covariances.png: $(METHODS:=.covariance.svt)
	plot --var covariance=estimate --time 0..4 --frames 3 --palette diverging --range -1,1 --width 280 $@ $^

maps.png: $(METHODS:=.view.svt)
	plot --var estimate,estimate-truth,sd --time 10 --columns $(words $^) --width 280 $@ $^

TITLE = Four SPDE priors
INTRODUCTION = Each row is one prior, from isotropic diffusion to diffusion along a cellular flow with advection. \
	A draw from it is observed at random and mapped exactly under the same prior, so its ensemble should be \
	calibrated: a spread over error near 1, and a coverage near 0.9.
BY = square,gap
COLUMNS = rmse mu lambda_x lambda_t crps crps_constant spread_skill coverage90
PARAMETERS = CELLS SEED FRACTION NOISE MEMBERS MEMBER_SEED
caption.draws = One draw from each prior, at steps 10 and 20.
caption.covariances = The exact covariance with the central cell at step 10, over the variance there, at lags of \
	0, 2 and 4 steps.
caption.maps = The posterior mean, its error and the ensemble's standard deviation at step 10.

include $(HERE)/common/rules.mk
