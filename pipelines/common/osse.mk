# The methods and figures of an observing system simulation: truth.svt is observed, and each method maps it back.

WITH_SPREAD = gauss fit two-step two-step-exact
include $(HERE)/common/periods.mk

observed.svt: truth.svt
	obs-mask $(SAMPLING) --noise $(NOISE) --seed $(NOISE_SEED) < $<

# The operational baseline, and a static SPDE fitted by likelihood.

gauss.model: observed.svt
	train --method gauss $(PERIODS) $(call budget,$(GAUSS_MINUTES)) < $<

gauss.svt: gauss.model test.svt
	infer --model $< < test.svt

fit.model: observed.svt
	train --method fit $(PERIODS) $(call budget,$(FIT_MINUTES)) < $<

fit.svt: fit.model fit.map.svt
	condsim --model $< --members $(EXACT_MEMBERS) --seed $(MEMBER_SEED) < fit.map.svt

# The neural solver: step 1 alone, and step 2 on top of it, with both ways to condition its ensemble.

4dvarnet.model: observed.svt
	train --method 4dvarnet $(NETWORK) $(STEP1) $(PERIODS) $(call budget,$(STEP1_MINUTES)) $(RECORDS) < $<

4dvarnet.svt: 4dvarnet.model test.svt
	infer --model $< < test.svt

two-step.model: observed.svt 4dvarnet.model
	train --from 4dvarnet.model $(NETWORK) $(PERIODS) $(call budget,$(STEP2_MINUTES)) $(RECORDS) < $<

two-step.svt: two-step.model two-step.map.svt
	condsim --model $< --conditioning neural $(ENSEMBLE) < two-step.map.svt

two-step-exact.svt: two-step.model two-step.map.svt
	condsim --model $< --conditioning exact --members $(EXACT_MEMBERS) --seed $(MEMBER_SEED) < two-step.map.svt

two-step.draws.svt: two-step.model two-step.view.svt
	svt-select --time $(SHOWN) < two-step.view.svt \
		| condsim --model $< --conditioning none --members 5 --seed $(MEMBER_SEED)

%.errors.svt: %.svt reference.svt
	$(SCORED) | score --maps $@ > /dev/null

FIGURES = maps gradients errors daily spectra $(call with,$(WITH_SPREAD),ranks) \
	$(call with,two-step,theta $(if $(POINTS),theta-series) draws uncertainty)
THETA = κ=theta_kappa,τ=theta_tau,m1=theta_m1,m2=theta_m2,H11=theta_gamma+theta_beta*theta_v1*theta_v1,$\
	H12=theta_beta*theta_v1*theta_v2,H22=theta_gamma+theta_beta*theta_v2*theta_v2
ONE_DAY = --time $(SHOWN) --frames 1 --width 270

maps.png: $$(addsuffix .view.svt,$$(METHODS))
	plot --var truth,obs,estimate $(ONE_DAY) $@ $^

gradients.png: $$(addsuffix .view.svt,$$(METHODS))
	plot --var '|∇ truth|=grad(truth),|∇|=grad(estimate)' $(ONE_DAY) $@ $^

errors.png: $$(addsuffix .view.svt,$$(METHODS))
	plot --var error=estimate-truth $(ONE_DAY) $@ $^

theta.png: two-step.view.svt
	plot --var 'estimate,$(THETA)' $(ONE_DAY) $(if $(POINTS),--mark $(POINTS)) $@ $<

theta-series.png: two-step.view.svt
	plot --var '$(THETA)' --at $(POINTS) --split --columns 2 $@ $<

draws.png: two-step.draws.svt
	plot --var 'true anomaly=truth-background,draw=members-background' --members 0..4 $(ONE_DAY) $@ $<

uncertainty.png: two-step.errors.svt
	plot --var error,sd,CRPS=crps --frames 6 --width 200 $@ $<

METHODS_TEXT = gauss is local kriging under a Gaussian covariance, tuned on the validation period. fit is exact \
	interpolation under a static SPDE. 4dvarnet is step 1 of the neural solver. two-step adds step 2, and its \
	ensemble is conditioned by the network, or exactly (two-step-exact). Scores are for $(TEST), which no training \
	saw.
COLUMNS = rmse rmse_ratio mu sigma lambda_x lambda_t crps crps_ratio crps_constant spread_skill coverage90 \
	spread_factor
PARAMETERS += SAMPLING NOISE TRAIN VALID TEST MEMBERS EXACT_MEMBERS NETWORK STEP1 \
	$(if $(EPOCHS),EPOCHS,GAUSS_MINUTES FIT_MINUTES STEP1_MINUTES STEP2_MINUTES)
caption.maps = The truth, the observations of one day, and each method's map.
caption.gradients = The size of the gradient, which shows the fronts and the small scales.
caption.errors = The errors of those maps.
caption.theta = The map of two-step, and the parameters of the SPDE that it learned for that day.
caption.theta-series = Those parameters through the test period, at the marked points.
caption.draws = The true anomaly from step 1's map, and five draws from the prior that step 2 learned for it.
caption.uncertainty = The error of two-step, and the standard deviation and CRPS of its $(MEMBERS) members.
