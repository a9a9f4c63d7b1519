# An experiment with no truth, scored on the points in holdout.svt: its methods, and its figures.
# With MODEL, the neural solver starts from that model, such as one trained on a simulation.

HELD_OUT = holdout.svt
override STEP1 += $(if $(MODEL_PATH),--from "$$MODEL_PATH" --fine-tune)
include $(HERE)/common/methods.mk
include $(HERE)/common/forecasts.mk

FIGURES = maps $(call with,$(WITH_SPREAD),sd) daily $(call with,$(WITH_SPREAD),ranks reliability)

maps.png: $$(addsuffix .view.svt,$$(METHODS))
	plot --var obs,estimate --time $(SHOWN) --frames 1 --width 300 $@ $^

sd.png: $(addsuffix .view.svt,$(call among,$(WITH_SPREAD)))
	plot --var sd --time $(SHOWN) --frames 1 --width 300 $@ $^

COLUMNS = rmse rmse_ratio gain gain_low gain_high mu sigma lambda_x crps crps_constant spread_skill coverage90
caption.maps = The observations of one day, and each method's map.
caption.sd = The standard deviation that each method gives for that day.
