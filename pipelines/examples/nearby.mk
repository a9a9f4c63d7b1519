# A method of your own is one rule, which maps test.svt and prints NAME.svt:
#
#   make -C pipelines ssh EXTRA=examples/nearby.mk

PYTHON ?= python3

nearby.svt: test.svt $(BESIDE)/nearby.py
	$(PYTHON) $(word 2,$^) < $<
