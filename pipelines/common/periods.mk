# For experiments that compare methods on observed.svt. A method maps test.svt, which has no truth, and has MARGIN
# steps of observations on each side of the TEST period. Only that period is scored, against the truth or the
# points in the stream HELD_OUT.

test.svt: observed.svt
	svt-select --time $(TEST) --margin $(MARGIN) --drop 'truth*,covariate*' < $<

test-sst.svt: observed.svt
	svt-select --time $(TEST) --margin $(MARGIN) --drop 'truth*' < $<

reference.svt: observed.svt $(HELD_OUT)
	svt-select --time $(TEST) --var $(if $(HELD_OUT),$(WITH_POINTS),obs$(COMMA)truth < $<)
WITH_POINTS = obs < $< | svt-merge - $(HELD_OUT) | svt-select --var 'obs,points_*'

REFERENCE = reference.svt
SCORED = svt-select --steps-of reference.svt --drop obs < $< | svt-merge - reference.svt

# $(call budget,MINUTES) limits a training by EPOCHS and by the clock, where those are set.
budget = $(strip $(if $(EPOCHS),--epochs $(EPOCHS)) $(if $1,--minutes $1))
those_set = $(foreach name,$1,$(if $($(name)),$(name)))
PERIODS = --train $(TRAIN) --valid $(VALID) --seed $(TRAIN_SEED)
RECORDS = --checkpoint $@.checkpoint --log $(@:.model=.log.csv)
ENSEMBLE = --members $(MEMBERS) --seed $(MEMBER_SEED)
TINY_NETWORK = --samples 8 --crop 12 --window 5 --iterations 2 --channels 4 --unet-channels 4 --unet-levels 2 \
	--spde-channels 4

# $(call among,A B) is those of A and B that are in METHODS, and $(call with,A,TEXT) is TEXT if there are any.
among = $(filter $1,$(METHODS))
with = $(if $(call among,$1),$2)

# A user's methods join METHODS after this is read, so these rules look at it later, by $$.
.SECONDEXPANSION:

daily.png: $$(addsuffix .daily.tsv,$$(METHODS))
	plot --var mu,rmse $(IN_ORDER) $@ $^

spectra.png: $$(addsuffix .spectrum.tsv,$$(METHODS))
	plot $@ $^

ranks.png: $(addsuffix .ranks.tsv,$(call among,$(WITH_SPREAD)))
	plot $(IN_ORDER) $@ $^

reliability.png: $(addsuffix .ranks.tsv,$(call among,$(WITH_SPREAD)))
	plot --var coverage $(IN_ORDER) $@ $^

# A method has one colour in all the figures.
IN_ORDER = --order $(subst $() ,$(COMMA),$(strip $(METHODS)))
COMMA = ,
H = diffusion H₁₁=theta_gamma+theta_beta*theta_v1*theta_v1,diffusion H₁₂=theta_beta*theta_v1*theta_v2,$\
	diffusion H₂₂=theta_gamma+theta_beta*theta_v2*theta_v2

caption.daily = The error at each step of the test period. The RMSE score is 1 − RMSE / rms of the truth.
caption.spectra = The spectral score, 1 − power of the error / power of the truth. The black line is 0.5: scales \
	above it and to its right are resolved.
caption.ranks = Rank histograms, as multiples of a flat one. A U means too little spread, and a hump too much.
caption.reliability = The reliability of the error bars: how often each central interval holds what it should. Below \
	the diagonal the intervals are too narrow, and above it too wide.
