# Makes the installed model sea-level again (../docs/sea-level.md says what it learns from).
#
#     make -C models DATA=FOLDER
#
# An example is a stream that qg has mapped, with a truth or with passes that the map has not seen. None has a value of CryoSat-2.

SHELL := bash
.SHELLFLAGS := -eu -o pipefail -c
.DELETE_ON_ERROR:
.SECONDARY:
.SECONDEXPANSION:
MAKEFLAGS += --no-builtin-rules

BIN = $(CURDIR)/../bin
WORK = ../build/models
THREADS =
export PATH := $(BIN):$(PATH)

DATA = $(or $(SPDEVAR_DATA),$(error give DATA=FOLDER, with the files that models/Makefile names))
ATLANTIC = $(DATA)/tracks/north_atlantic_2022_saral.nc $(DATA)/tracks/north_atlantic_2022_sentinel3a.nc
WINTER = $(foreach mission,saral sentinel3a jason3,$(DATA)/tracks/gulfstream_2022_$(mission).nc)
MDT = $(DATA)/fields/mdt_north_atlantic.nc
SST = $(DATA)/gridded/mur_sst_anomaly_2022_gulf_stream.nc

# The lessons. Each goes on from the one before, and keeps the epoch that did best on its days of validation.

SIMULATED = $(addsuffix .simulation,$(OCEANS:=.two) $(OCEANS:=.swot) jet1.four jet2.one jet3.seven jet4.four jet5.one \
	jet6.four eddies1.four eddies2.seven eddies3.one)
GULF_STREAM = $(foreach sea,stream anomaly winter,$(foreach fold,0 1 2 3 4,$(sea).$(fold).fold))
# Beside the real seas, some simulations keep alive what those cannot teach: SWOT, many altimeters, and the errors' law in time.
REHEARSED = $(filter %.swot.simulation jet%.two.simulation jet%.four.simulation jet%.seven.simulation,$(SIMULATED)) \
	eddies1.two.simulation jet2.one.simulation

examples.simulated = $(SIMULATED)
options.simulated = --valid 2022-08-01..2022-09-09 --epochs 2 --samples 2500 --rate 5e-3 --decay 0.05
examples.real = $(GULF_STREAM) basin.0.fold basin.1.fold basin.2.fold $(REHEARSED)
options.real = --from simulated.model --valid 2022-08-01..2022-08-31 --epochs 3 --samples 2000 --batch 4 --rate 2.5e-3
# More of SWOT with no temperature, which is the slowest to learn.
examples.swot = $(GULF_STREAM) basin.2.fold basin.3.fold $(filter %.swot.simulation jet%.two.simulation,$(SIMULATED)) \
	$(foreach number,1 2 3 4 5 6 7 8 9 10 11,jet$(number).swot.blind)
options.swot = --from real.model --valid 2022-08-01..2022-08-31 --epochs 2 --samples 4000 --batch 4 --rate 2.5e-3 --seed 1
# And the whole basin, at a lower rate.
examples.basin = $(GULF_STREAM) $(foreach fold,0 1 2 3,basin.$(fold).fold) $(foreach number,1 3 5,jet$(number).swot.simulation) \
	$(foreach number,2 4 6,jet$(number).two.simulation) $(foreach number,2 4 7 8 9,jet$(number).swot.blind) \
	eddies1.swot.simulation eddies2.seven.simulation jet1.four.simulation jet5.one.simulation
options.basin = --from swot.model --valid 2022-08-01..2022-08-31 --epochs 1 --samples 7200 --batch 6 --rate 1.8e-3 --seed 2

sea-level.model: $(WORK)/basin.model
	cp $< $@

$(WORK)/real.model: $(WORK)/simulated.model
$(WORK)/swot.model: $(WORK)/real.model
$(WORK)/basin.model: $(WORK)/swot.model

COMMA = ,
$(WORK)/%.model: $$(addprefix $(WORK)/,$$(examples.$$*))
	cd $(WORK) && train $(options.$*) --examples $(subst $() ,$(COMMA),$(sort $(examples.$*))) $(THREADS) \
		--checkpoint $*.checkpoint < jet1.swot.simulation > $*.model
	rm $(WORK)/$*.checkpoint

# Simulated oceans, each on a box that has about its true size, and the constellations that see them. Any other
# name is one more jet, with no temperature.

OCEANS = jet1 jet2 jet3 jet4 jet5 jet6 eddies1 eddies2 eddies3
ocean.jet1 = --preset jet
ocean.jet2 = --preset jet --jet-height 1.1 --substeps 90 --sst-days 15 --box -66,-54,33,42
ocean.jet3 = --preset jet --jet-height 0.7 --radius-km 25 --drag-days 20 --sst-days 60 --box -60,-47,41,50
ocean.jet4 = --preset jet --radius-km 35 --depth-ratio 0.2 --jet-km 50 --box -45,-34,29,38
ocean.jet5 = --preset jet --drag-days 45 --substeps 90 --sst-days 20 --box 145,156.5,33,42
ocean.jet6 = --preset jet --jet-days 80 --jet-km 35 --substeps 80 --sst-days 45 --box -70,-59,34,43
ocean.eddies1 = --spin-up 400
ocean.eddies2 = --spin-up 400 --radius-km 22 --shear 0.06 --sst-days 15 --box -35,-21.5,44,53
ocean.eddies3 = --spin-up 400 --radius-km 40 --shear 0.13 --sst-days 60 --box -50,-40,23,32
satellites.one = --sat saral --noise 0.02
satellites.two = --sat saral,sentinel3a --noise 0.025
satellites.four = --sat jason,topex,sentinel3a,cryosat2 --noise 0.02
satellites.swot = --sat nadir4,swot --noise 0.01
satellites.seven = --sat nadir4,saral,sentinel3a,swot --noise 0.02
# The checksum of a name, so that no small seed is one of the model's.
SEED = --seed $$(cksum <<< $* | cut -d ' ' -f 1)
FIRST_GUESS = infer --method qg --spread 1 $(THREADS)

$(WORK)/%.ocean: | $(WORK)
	qg-sim $(or $(ocean.$*),--preset jet) $(if $(filter $*,$(OCEANS)),--sst) --size 100x100 --date 2021-11-01 $(SEED) $(THREADS) > $@

$(WORK)/%.simulation: $(WORK)/$$(basename $$*).ocean
	obs-mask $(satellites$(suffix $*)) $(SEED) < $< | $(FIRST_GUESS) -z > $@

$(WORK)/%.blind: $(WORK)/%.simulation
	svt-select --drop 'covariate*' -z < $< > $@

# Real seas. A fold is mapped without a fifth of the passes.

tracks.stream = $(ATLANTIC) --grid -80,-40,30,50,0.125
tracks.anomaly = $(ATLANTIC) --grid -79,-41,31,48,0.125
tracks.winter = $(WINTER) --grid -67,-53,31,45,0.125 --time 2022-01-22..2022-04-20
tracks.basin = $(ATLANTIC) --grid -85,25,0,70,0.25
with.stream = mdt covariate
with.anomaly = covariate
with.winter = mdt covariate
seed.anomaly = --seed 1
seed.basin = --seed 2

$(WORK)/%.tracks: | $(WORK)
	nc-import $(tracks.$*) --var sla --as obs --land coast -z > $@

$(WORK)/%.mdt: $(WORK)/%.tracks
	nc-import $(MDT) --as mdt --like $< -z > $@

$(WORK)/%.covariate: $(WORK)/%.tracks
	nc-import $(SST) --as covariate --like $< -z > $@

$(WORK)/%.sea: $(WORK)/%.tracks $$(addprefix $(WORK)/$$*.,$$(with.$$*))
	$(if $(with.$*),svt-merge $^ -z,cat $<) > $@

$(WORK)/%.fold: $(WORK)/$$(basename $$*).sea
	obs-mask --withhold 5 --fold $(subst .,,$(suffix $*)) $(seed.$(basename $*)) < $< \
		| $(FIRST_GUESS) | svt-select --drop obs_count -z > $@

$(WORK):
	mkdir -p $@
