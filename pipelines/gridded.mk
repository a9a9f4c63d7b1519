# The experiment of ssh.mk with any gridded data for a truth: TRUTH is a NetCDF file or a folder of them, and VAR
# the variable. IMPORT holds further options of nc-import, such as --box or --coarsen.

ifeq ($(and $(TRUTH_PATH),$(VAR)),)
$(error give the data and its variable, as in `make -C pipelines gridded TRUTH=sst.nc VAR=sst`)
endif

include $(HERE)/common/defaults.mk

SAT = nadir4,swot
SAMPLING = --sat $(SAT)
NOISE = 0.01
NOISE_SEED = 2
POINTS =

IMPORTER = mapfile -t files <<< "$$TRUTH_PATH"; nc-import "$${files[@]}" --var "$$VAR" --as truth $(IMPORT)

truth.svt:
	$(IMPORTER)

observed.svt: truth.svt
	obs-mask $(SAMPLING) --noise $(NOISE) --seed $(NOISE_SEED) < $<

TITLE = $(VAR) of $(TRUTH_NAME), from simulated observations
INTRODUCTION = The file's maps are taken for the truth, observed with noise, and mapped again. Errors are in the \
	file's units. $(METHODS_TEXT)
PARAMETERS = TRUTH VAR IMPORT SAMPLING NOISE

include $(HERE)/common/osse.mk
include $(HERE)/common/rules.mk
