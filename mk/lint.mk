# Formatters, linters and the compiler as a type checker. A subject adds `lint-all: lint-NAME`.
LINT_PACKAGES += clang-format clang-tidy flake8 shellcheck

TEST_SOURCES := $(sort $(shell find tests -name '*.c'))
FORMATTED := $(shell find dsp config hw control engine tests \
	-name '*.[ch]' -o -name '*.ino' -o -name '*.cc' 2>/dev/null)
SHELL_SCRIPTS := $(shell grep -rlE '^\#!.*(/| )(ba)?sh$$' scripts packaging .ci tests 2>/dev/null)

.PHONY: lint lint-packages lint-all lint-format lint-includes lint-scripts lint-c format
lint-packages:
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(TEST_PACKAGES) $(LINT_PACKAGES)

lint: lint-packages ## Check formatting, includes, strict warnings, clang-tidy and the script linters
	@$(SUBMAKE) lint-all

lint-all: lint-format lint-includes lint-scripts lint-c

lint-format:
	@clang-format --dry-run --Werror $(FORMATTED)

lint-includes: ## Check which folder includes which, include circles and SPDX lines
	@$(PYTHON) scripts/lint_includes.py

lint-scripts:
	@$(PYTHON) -m flake8
	@shellcheck $(SHELL_SCRIPTS)

lint-c: $(patsubst %.c,$(BUILD)/lint/%.ok,$(SOURCES) $(TEST_SOURCES))

# On huge pages the analyzer takes a fifth less time.
$(BUILD)/lint/%.ok: export GLIBC_TUNABLES = glibc.malloc.hugetlb=1:glibc.malloc.top_pad=16777216
$(BUILD)/lint/%.ok: %.c .clang-tidy | $(BUILD)/generated/registry.h
	@mkdir -p $(@D)
	@$(COMPILE) -Werror -fsyntax-only -MMD -MP -MT $@ -MF $@.d $<
	@clang-tidy --quiet $< -- $(SOURCE_FLAGS) -fno-caret-diagnostics
	@touch $@

format: ## Reformat the C sources
	clang-format -i $(FORMATTED)

-include $(shell find $(BUILD)/lint -name '*.d' 2>/dev/null)
