# The methods for observed.svt, whether or not it has a truth.

WITH_SPREAD = gauss qg fit two-step two-step-exact
SHARDED = gauss miost dynoi bfn qg.map qg fit.map fit 4dvarnet two-step.map two-step two-step-exact \
	qg-plain sea-level sea-level-sst eddies eddies-sst
include $(HERE)/common/periods.mk

# The operational baseline, and a static SPDE fitted by likelihood.

gauss.model: observed.svt
	train --method gauss $(PERIODS) $(call budget,$(GAUSS_MINUTES)) < $<

gauss.part%: gauss.model test.svt
	infer --model $< $(SHARD) < test.svt

fit.model: observed.svt
	train --method fit $(FIT) $(PERIODS) $(call budget,$(FIT_MINUTES)) < $<

fit.map.part%: fit.model test.svt
	infer --model $< $(SHARD) < test.svt

fit.part%: fit.model fit.map.svt
	condsim --model $< --members $(EXACT_MEMBERS) --seed $(MEMBER_SEED) $(SHARD) < fit.map.svt

# The field's other methods for sea level, and weak-constraint 4D-Var.

miost.model: observed.svt
	train --method miost $(PERIODS) $(call budget,$(MIOST_MINUTES)) < $<

miost.part%: miost.model test.svt
	infer --model $< $(SHARD) < test.svt

dynoi.model: observed.svt
	train --method dynoi $(PERIODS) $(call budget,$(DYNOI_MINUTES)) < $<

dynoi.part%: dynoi.model test.svt
	infer --model $< $(SHARD) < test.svt

bfn.model: observed.svt
	train --method bfn $(PERIODS) $(call budget,$(BFN_MINUTES)) < $<

bfn.part%: bfn.model test.svt
	infer --model $< $(SHARD) < test.svt

qg.model: observed.svt
	train --method qg $(PERIODS) $(call budget,$(QG_MINUTES)) < $<

qg.map.part%: qg.model test.svt
	infer --model $< $(SHARD) < test.svt

qg.part%: qg.model qg.map.svt
	condsim --model $< --members $(EXACT_MEMBERS) --seed $(MEMBER_SEED) $(SHARD) < qg.map.svt

# The neural solver: step 1 alone, and step 2 on top of it, with both ways to condition its ensemble.

4dvarnet.model: observed.svt
	train --method 4dvarnet $(NETWORK) $(STEP1) $(PERIODS) $(call budget,$(STEP1_MINUTES)) $(RECORDS) < $<

4dvarnet.part%: 4dvarnet.model test.svt
	infer --model $< $(SHARD) < test.svt

two-step.model: observed.svt 4dvarnet.model
	train --from 4dvarnet.model $(NETWORK) $(PERIODS) $(call budget,$(STEP2_MINUTES)) $(RECORDS) < $<

two-step.map.part%: two-step.model test.svt
	infer --model $< $(SHARD) < test.svt

two-step.part%: two-step.model two-step.map.svt
	condsim --model $< --conditioning neural $(ENSEMBLE) $(SHARD) < two-step.map.svt

two-step-exact.part%: two-step.model two-step.map.svt
	condsim --model $< --conditioning exact --members $(EXACT_MEMBERS) --seed $(MEMBER_SEED) $(SHARD) < two-step.map.svt

# The solver in units of the eddies: as it is installed, and trained here. Those named -sst see the covariate.

qg-plain.part%: test.svt
	infer --method qg $(SHARD) < $<

sea-level.part%: test.svt
	infer --model sea-level $(SHARD) < $<

sea-level-sst.part%: test-sst.svt
	infer --model sea-level $(SHARD) < $<

eddies.model: observed.svt
	svt-select --drop 'covariate*' < $< | train --preset eddies $(EDDIES) $(PERIODS) $(call budget,$(STEP1_MINUTES)) $(RECORDS)

eddies-sst.model: observed.svt
	train --preset eddies $(EDDIES) $(PERIODS) $(call budget,$(STEP1_MINUTES)) $(RECORDS) < $<

eddies.part%: eddies.model test.svt
	infer --model $< $(SHARD) < test.svt

eddies-sst.part%: eddies-sst.model test-sst.svt
	infer --model $< $(SHARD) < test-sst.svt

about.gauss = gauss is local kriging under a Gaussian covariance.
about.miost = miost is a sum of wavelets.
about.dynoi = dynoi is interpolation whose covariances move with the flow.
about.bfn = bfn nudges a quasi-geostrophic model back and forth.
about.qg = qg is 4D-Var under a weak constraint of quasi-geostrophy.
about.fit = fit is exact interpolation under a static SPDE.
about.4dvarnet = 4dvarnet is step 1 of the neural solver.
about.two-step = two-step is both steps of the neural solver, with an ensemble that its network conditions.
about.two-step-exact = two-step-exact conditions that ensemble exactly.
about.qg-plain = qg-plain is qg with no model, and so with no tuning.
about.sea-level = sea-level is the installed model, with no training here.
about.sea-level-sst = sea-level-sst is that model with the temperature.
about.eddies = eddies is a solver of its kind, trained here from nothing.
about.eddies-sst = eddies-sst is one that is trained and run with the temperature.
METHODS_TEXT = $(foreach method,$(METHODS),$(about.$(method))) Each that learns is tuned on the validation period, and scored on \
	$(TEST).
BUDGETS = $(call with,gauss,GAUSS_MINUTES) $(call with,miost,MIOST_MINUTES) $(call with,dynoi,DYNOI_MINUTES) \
	$(call with,bfn,BFN_MINUTES) $(call with,qg,QG_MINUTES) $(call with,fit,FIT_MINUTES) STEP1_MINUTES STEP2_MINUTES
PARAMETERS += TRAIN VALID TEST MEMBERS EXACT_MEMBERS NETWORK STEP1 $(call those_set,EPOCHS $(BUDGETS))
