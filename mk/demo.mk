# `make demo` observes a simulated ocean by four altimeters, maps that with the one command and the installed
# model, and scores the map against the ocean itself. The model has seen no ocean of this seed.

DEMO := build/demo

.PHONY: demo
demo: export PATH := $(abspath $(BIN)):$(PATH)
demo: | $(AFTER_DEPS)
	@$(MAKE) $(IN_PARALLEL) all
	@mkdir -p $(DEMO)
	cd $(DEMO) && qg-sim --size 80x80 --steps 90 --seed 1 > truth.svt
	cd $(DEMO) && obs-mask --sat nadir4 --noise 0.02 < truth.svt | nc-export observed.nc
	cd $(DEMO) && nc-import observed.nc --var obs --as sla --land none | nc-export sla.nc
	cd $(DEMO) && spdevar map sla.nc --land none --title 'A simulated ocean under four altimeters' -o map.nc
	@echo && echo "Against the truth, which the map has never seen:" && echo
	@svt-merge $(DEMO)/truth.svt $(DEMO)/map.work/result.svt | score
	@echo && echo "Open the report in a browser: $(abspath $(DEMO))/map.html"
