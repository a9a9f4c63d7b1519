# `make lint` checks what has changed since it last passed, on every core. `make format` formats the C code.

LINT := build/lint
CODE := $(shell find $(wildcard lib tools tests bench pipelines python packaging mk .ci) \
	\( -name out -o -name __pycache__ -o -name data -o -name inputs \) -prune -o -type f -print)
C_CODE := $(filter %.c %.h,$(CODE))
# Scripts without a suffix are known by their first line.
scripts_in = $(shell awk 'FNR == 1 && /^\043!.*$(1)/ { print FILENAME } { nextfile }' \
	$(foreach file,$(CODE),$(if $(suffix $(notdir $(file))),,$(file))))
SHELL_CODE := $(filter %.sh %.bash %.bats,$(CODE)) $(call scripts_in,sh)
PYTHON_CODE := $(filter %.py,$(CODE)) $(call scripts_in,python)

LINT_FLAGS = $(LANGUAGE) $(MPI_FLAGS) -Itests $(if $(filter tests/gradient/%,$<),-DSV_REAL_IS_DOUBLE)

.PHONY: lint lint-results format
lint: | $(AFTER_DEPS)
	@$(MAKE) $(IN_PARALLEL) lint-results
	@echo "the linters found nothing"

lint-results: $(addprefix $(LINT)/,format flake8 mypy $(addsuffix .shell,$(SHELL_CODE)) \
	$(addsuffix .tidy,$(filter %.c,$(C_CODE))))

format: | $(AFTER_DEPS)
	clang-format -i $(C_CODE)

passed = mkdir -p $(@D) && touch $@

$(LINT)/format: $(C_CODE) .clang-format
	@clang-format --dry-run --Werror $(if $(filter .clang-format,$?),$(C_CODE),$?) && $(passed)

$(LINT)/%.tidy: % .clang-tidy
	@mkdir -p $(@D) && $(CC) $(LINT_FLAGS) $(WARNINGS) -Werror -fsyntax-only -MMD -MP -MF $@.d -MT $@ $<
	@clang-tidy --quiet $< -- $(LINT_FLAGS) 2> >(grep -v ' generated\.$$' >&2) && $(passed)

$(LINT)/%.shell: % tests/cli/helper.bash
	@shellcheck --external-sources $(if $(filter %.bash,$<),--shell=bash) $< && $(passed)

$(LINT)/flake8: $(PYTHON_CODE) .flake8
	@$(PYTHON) -m flake8 $(PYTHON_CODE) && $(passed)

# Tests need no annotations. PyTorch and scipy come without types, or not at all.
$(LINT)/mypy: $(filter-out tests/%,$(PYTHON_CODE))
	@MYPYPATH=python $(PYTHON) -m mypy --cache-dir=$(LINT)/mypy-cache --no-error-summary --scripts-are-modules \
		--disallow-untyped-defs --ignore-missing-imports --no-site-packages $^ && $(passed)

-include $(shell find $(LINT) -name '*.tidy.d' 2>/dev/null)
