# The methods for observed.svt, whether or not it has a truth.

WITH_SPREAD = gauss fit two-step two-step-exact
SHARDED = gauss fit.map fit 4dvarnet two-step.map two-step two-step-exact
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

METHODS_TEXT = gauss is local kriging under a Gaussian covariance, tuned on the validation period. fit is exact \
	interpolation under a static SPDE. 4dvarnet is step 1 of the neural solver. two-step adds step 2, and its \
	ensemble is conditioned by the network, or exactly (two-step-exact). Scores are for $(TEST), which no training \
	saw.
PARAMETERS += TRAIN VALID TEST MEMBERS EXACT_MEMBERS NETWORK STEP1 \
	$(if $(EPOCHS),EPOCHS,GAUSS_MINUTES FIT_MINUTES STEP1_MINUTES STEP2_MINUTES)
