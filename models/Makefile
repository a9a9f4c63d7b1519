# Makes the installed model sea-level again (README.md says what it learns from).
#
#     make -C models DATA=FOLDER
#
# An example is a stream that qg has mapped, with a truth or with passes that the map has not seen.

SHELL := bash
.SHELLFLAGS := -eu -o pipefail -c
.DELETE_ON_ERROR:
.SECONDARY:
MAKEFLAGS += --no-builtin-rules
BIN ?= $(CURDIR)/../bin
export PATH := $(BIN):$(PATH)

DATA ?= $(SPDEVAR_DATA)
WORK ?= ../build/models
ATLANTIC = $(DATA)/tracks/north_atlantic_2022_saral.nc $(DATA)/tracks/north_atlantic_2022_sentinel3a.nc
WINTER = $(foreach mission,saral sentinel3a jason3,$(DATA)/tracks/gulfstream_2022_$(mission).nc)
MDT = $(DATA)/fields/mdt_north_atlantic.nc
SST = $(DATA)/gridded/mur_sst_anomaly_2022_gulf_stream.nc

# Real seas. Each is mapped five times, and each time without another fifth of its passes.
SEAS = stream anomaly winter basin
tracks.stream = $(ATLANTIC) --grid -80,-40,30,50,0.125
tracks.anomaly = $(ATLANTIC) --grid -79,-41,31,48,0.125
tracks.winter = $(WINTER) --grid -67,-53,31,45,0.125 --time 2022-01-22..2022-04-20
tracks.basin = $(ATLANTIC) --grid -85,25,0,70,0.25
with.stream = mdt covariate
with.anomaly = covariate
with.winter = mdt covariate
seed.anomaly = 1
seed.basin = 2
FOLDS = 0 1 2 3 4

$(WORK)/%.tracks: | $(WORK)
	nc-import $(tracks.$*) --var sla --as obs --land coast -z > $@

$(WORK)/%.mdt: $(WORK)/%.tracks
	nc-import $(MDT) --as mdt --like $< -z > $@

$(WORK)/%.covariate: $(WORK)/%.tracks
	nc-import $(SST) --as covariate --like $< -z > $@

.SECONDEXPANSION:
$(WORK)/%.sea: $(WORK)/%.tracks $$(addprefix $(WORK)/$$*.,$$(with.$$*))
	$(if $(with.$*),svt-merge $^ -z,cat $<) > $@

$(WORK)/%.fold: $(WORK)/$$(basename $$*).sea
	obs-mask --withhold 5 --fold $(subst .,,$(suffix $*)) --seed $(or $(seed.$(basename $*)),0) < $< \
		| infer --method qg $(THREADS) | svt-select --drop obs_count -z > $@

# Simulated oceans, each on a box that has about its true size. Each is seen by several constellations.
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
CONSTELLATIONS = one two four swot seven
satellites.one = --sat saral --noise 0.02
satellites.two = --sat saral,sentinel3a --noise 0.025
satellites.four = --sat jason,topex,sentinel3a,cryosat2 --noise 0.02
satellites.swot = --sat nadir4,swot --noise 0.01
satellites.seven = --sat nadir4,saral,sentinel3a,swot --noise 0.02
SIMULATIONS = $(foreach seen,two swot,$(OCEANS:=.$(seen))) jet1.four jet2.one jet3.seven jet4.four jet5.one \
	jet6.four eddies1.four eddies2.seven eddies3.one

# The seed is the checksum of the ocean's name.
$(WORK)/%.ocean: | $(WORK)
	qg-sim $(ocean.$*) --sst --size 100x100 --date 2021-11-01 --seed $$(cksum <<< $* | cut -d' ' -f1) $(THREADS) > $@

$(WORK)/%.simulation: $(WORK)/$$(basename $$*).ocean
	obs-mask $(satellites$(suffix $*)) --seed $$(cksum <<< $* | cut -d' ' -f1) < $< | infer --method qg $(THREADS) -z > $@

examples: $(SIMULATIONS:%=$(WORK)/%.simulation) $(foreach sea,$(SEAS),$(FOLDS:%=$(WORK)/$(sea).%.fold))

$(WORK):
	mkdir -p $@
