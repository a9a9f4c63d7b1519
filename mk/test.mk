# `make test` runs every test file, several at a time, and ends with `N passed, N failed`.
#   SANITIZE=1          under AddressSanitizer and UBSan
#   ONLY=TEXT           only the files whose path holds TEXT
#   SPDEVAR_DATA=DIR    the folder of public data; the tests that need it are skipped without it

TEST_FILES := $(wildcard tests/oracle/test_*.py tests/cli/*.bats tests/gradient/*.c tests/unit/*.c tests/fuzz/*.c)
RESULTS := $(BUILD)/results
TEST_RESULTS := $(foreach file,$(TEST_FILES),$(if $(findstring $(or $(ONLY),tests),$(file)),$(RESULTS)/$(file)))
RUN_TEST = PATH="$(abspath $(BIN)):$$PATH" PYTHON="$(PYTHON)" tests/run $@

# A test that does not build leaves no result, which the tally counts as a failure.
.PHONY: test test-results
test: | $(AFTER_DEPS) $(filter all,$(MAKECMDGOALS))
	@rm -rf $(RESULTS)
	@$(MAKE) $(IN_PARALLEL) test-results || true
	@tests/tally $(TEST_RESULTS)

test-results: $(TEST_RESULTS)

$(RESULTS)/tests/unit/%.c: $(BUILD)/tests/unit/%
	@$(RUN_TEST) $<
$(RESULTS)/tests/gradient/%.c: $(FLOAT64)/tests/gradient/%
	@$(RUN_TEST) $<
$(RESULTS)/%.bats: %.bats all
	@$(RUN_TEST) bats --tap --print-output-on-failure $<
$(RESULTS)/%.py: %.py all
	@$(RUN_TEST) $(PYTHON) -m pytest --quiet --tb=short -p no:cacheprovider $<
