# What every experiment shares. It runs in its folder of results, and a recipe prints its target (see `step`).
# An experiment sets METHODS, TITLE, INTRODUCTION, COLUMNS, FIGURES and caption.FIGURE, and includes this file last.

ifndef EXPERIMENT
$(error run an experiment through pipelines/Makefile, as in `make -C pipelines gp`)
endif

.ONESHELL:
.SECONDARY:
.DELETE_ON_ERROR:
%: SHELL := bash
%: .SHELLFLAGS := $(HERE)/common/step
%: export TARGET = $@
%: export SOURCES = $^

.PHONY: FORCE
$(STALE): .EXTRA_PREREQS := FORCE

# In a user's file, each rule for NAME.svt is a method. BESIDE is that file's folder.
$(foreach pair,$(join $(EXTRA_FOLDERS:=|),$(EXTRA_RULES)),\
	$(eval BESIDE := $(firstword $(subst |, ,$(pair))))$(eval include $(lastword $(subst |, ,$(pair)))))
override METHODS := $(METHODS) $(filter-out $(METHODS),$(if $(strip $(EXTRA_RULES)),\
	$(shell sed -n 's/^\([[:alnum:]_-]*\)\.svt *:.*/\1/p' $(EXTRA_RULES))))

# A stream in SHARDED has a rule for NAME.part%, which takes $(SHARD), and is joined from SHARDS such parts.
SHARDS ?= 1
SHARD = $(if $(filter-out 1,$(SHARDS)),--shard $*/$(SHARDS))
$(SHARDED:=.svt): %.svt: $(addprefix %.part,$(shell seq $(SHARDS)))
	$(if $(SHARD),svt-cat $^,ln $< $@)

# Each method's stream is scored as `SCORED` prints it, with the options in SCORING. Its gain is over the first method.
BY ?= month,square,gap
SQUARE ?= 16
%.json: %.svt $(REFERENCE)
	$(SCORED) | score --json $(SCORING) --by $(BY) --square $(SQUARE)

%.gain: %.svt $(firstword $(METHODS)).svt $(REFERENCE)
	$(SCORED) | score --json $(SCORING) --spread none --versus $(firstword $(METHODS)).svt
GAINS = $(if $(filter gain,$(COLUMNS)),$(addsuffix .gain,$(filter-out $(firstword $(METHODS)),$(METHODS))))

%.view.svt: %.svt $(REFERENCE)
	$(SCORED) | svt-select --drop 'member*'

%.daily.tsv: %.view.svt
	score $(SCORING) --series $@ < $< > /dev/null

%.spectrum.tsv: %.view.svt
	score --spectrum $@ < $< > /dev/null

%.ranks.tsv: %.svt $(REFERENCE)
	$(SCORED) | score $(SCORING) --ranks $@ > /dev/null

# Rows to show beside ours: the experiment's own, or else the user's.
published.tsv:
	mapfile -t files <<< "$$PUBLISHED_PATH"
	cat "$${files[@]}"

table.tsv: $(METHODS:=.json) $(GAINS) $(MORE_SCORES) $(if $(PUBLISHED_PATH),published.tsv,$(PUBLISHED)) \
		$(HERE)/common/table.awk
	awk -v columns='$(strip $(COLUMNS))' -f $(HERE)/common/table.awk $(filter-out %.awk,$^)

groups.tsv: $(METHODS:=.json) $(HERE)/common/groups.awk
	awk -f $(HERE)/common/groups.awk $(filter %.json,$^)

report.html: table.tsv groups.tsv $(FIGURES:=.png) $(HERE)/common/report.css
	@$(HERE)/common/report $(call quote,$(TITLE)) $(call quote,$(INTRODUCTION)) \
		$(call quote,$(foreach name,SIZE $(PARAMETERS),$(name)=$($(name));)) table.tsv groups.tsv \
		$(foreach figure,$(FIGURES),$(figure).png $(call quote,$(caption.$(figure))))
