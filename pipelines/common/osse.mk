# An experiment with a gridded truth in observed.svt: its methods, and its figures.

include $(HERE)/common/methods.mk

two-step.draws.svt: two-step.model two-step.view.svt
	svt-select --time $(SHOWN) < two-step.view.svt \
		| condsim --model $< --conditioning none --members 5 --seed $(MEMBER_SEED)

%.errors.svt: %.svt reference.svt
	$(SCORED) | score --maps $@ > /dev/null

WITH_MEMBERS = $(filter-out gauss,$(WITH_SPREAD))
FIGURES = maps gradients errors daily spectra $(call with,$(WITH_MEMBERS),power) \
	$(call with,$(WITH_SPREAD),ranks reliability) $(call with,two-step,theta $(if $(POINTS),theta-series) draws uncertainty) \
	$(call with,sea-level,scales)
THETA = damping κ=theta_kappa,noise τ=theta_tau,advection m₁=theta_m1,advection m₂=theta_m2,$(H)
ONE_DAY = --time $(SHOWN) --frames 1 --width 270

maps.png: $$(addsuffix .view.svt,$$(METHODS))
	plot --var truth,obs,estimate $(ONE_DAY) $@ $^

gradients.png: $$(addsuffix .view.svt,$$(METHODS))
	plot --var 'grad(truth),grad(estimate)' $(ONE_DAY) $@ $^

errors.png: $$(addsuffix .view.svt,$$(METHODS))
	plot --var error=estimate-truth $(ONE_DAY) $@ $^

power.png: reference.svt $(addsuffix .svt,$(call among,$(WITH_MEMBERS)))
	plot --spectrum --var truth,members,estimate --width 300 $(IN_ORDER) $@ =$< \
		$(foreach method,$(call among,$(WITH_MEMBERS)),$(method)=<(svt-select --steps-of $< $(method).svt))

# Where the field is sea level, its CURRENTS are drawn over θ.
theta.png: two-step.view.svt
	$(if $(CURRENTS),currents,cat) < $< | plot --var 'estimate,grad(estimate),$(THETA)' $(ONE_DAY) --columns 3 \
		$(if $(CURRENTS),--arrows ugos$(COMMA)vgos) $(if $(POINTS),--mark $(POINTS)) $@

scales.png: sea-level.view.svt
	svt-select --time $(SHOWN) < $< | spde-scales | plot --var estimate,sd,lifetime --arrows drift_x,drift_y --frames 1 --width 380 $@

theta-series.png: two-step.view.svt
	plot --var '$(THETA)' --at $(POINTS) --split --columns 2 $@ $<

draws.png: two-step.draws.svt
	plot --var 'true anomaly=truth-background,draw=members-background' --members 0..4 $(ONE_DAY) $@ $<

uncertainty.png: two-step.errors.svt
	plot --var error,sd,crps --frames 6 --width 200 $@ $<

COLUMNS = rmse rmse_ratio gain gain_low gain_high mu sigma lambda_x lambda_t crps crps_ratio crps_constant \
	spread_skill coverage90
caption.maps = The truth, the observations of one day, and each method's map.
caption.gradients = The size of the gradient, which shows the fronts and the small scales.
caption.errors = The errors of those maps.
caption.power = The spectra of the truth, of each ensemble's members and of its map, along the rows. A map is \
	smoother than the truth, but a member should not be.
caption.theta = The map of two-step and its gradient, beside the parameters of the SPDE that it learned for that day. \
	$(if $(CURRENTS),The arrows are the map's geostrophic currents.)
caption.scales = The θ of sea-level over its map. Within an ellipse the map's errors are alike. They drift along the arrows, and \
	fade in the lifetime.
caption.theta-series = Those parameters through the test period, at the marked points.
caption.draws = The true anomaly from step 1's map, and five draws from the prior that step 2 learned for it.
caption.uncertainty = The error of two-step, and the standard deviation and CRPS of its $(MEMBERS) members.
