# `make demo` runs the whole chain on a simulated ocean, and ends with a picture and a table of scores.

DEMO := build/demo
DEMO_MINUTES ?= 2

.PHONY: demo
demo: export PATH := $(abspath $(BIN)):$(PATH)
demo: | $(AFTER_DEPS)
	@$(MAKE) $(IN_PARALLEL) all
	@mkdir -p $(DEMO)
	cd $(DEMO) && qg-sim --size 64x64 --steps 300 --seed 1 | obs-mask --sat nadir4,swot --noise 0.01 > osse.svt
	cd $(DEMO) && train --train 0..219 --valid 230..259 --minutes $(DEMO_MINUTES) < osse.svt > ssh.model
	cd $(DEMO) && svt-select --time 263.. < osse.svt | infer --model ssh.model \
		| condsim --model ssh.model --members 20 | svt-select --time 7..29 > map.svt
	cd $(DEMO) && nc-export map.nc < map.svt
	cd $(DEMO) && plot --var truth,obs,estimate,error=estimate-truth,sd --time 10 map.png < map.svt
	@echo && echo "The picture is $(DEMO)/map.png, and the maps and members are in $(DEMO)/map.nc." && echo
	@score < $(DEMO)/map.svt
