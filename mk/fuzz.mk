# libFuzzer, with ASan and UBSan, over every tests/fuzz/fuzz_NAME.c. tests/fuzz/NAME.dict and the
# seeds in tests/fuzz/NAME/ are used where they exist. A crashing input is saved in build/fuzz/.
FUZZ_PACKAGES := clang libclang-rt-dev
FUZZ_SECONDS ?= 10
FUZZERS := $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_MAKE = $(SUBMAKE) -s BUILD=$(BUILD)/fuzz CC=clang CFLAGS='-O1 -g1' WARNINGS= \
	EXTRA_FLAGS='-fsanitize=fuzzer-no-link $(ASAN_FLAGS)'

$(BUILD)/tests/fuzz/%: $(BUILD)/objects/tests/fuzz/%.o $(ARCHIVE)
	@mkdir -p $(@D)
	@$(LINK) -fsanitize=fuzzer -o $@ $^ $(LIBRARY_LIBS)

.PHONY: fuzz $(FUZZERS:%=fuzz-%) $(FUZZERS:%=run-fuzzer-%)
fuzz: ## Fuzz each parser for FUZZ_SECONDS; fuzz-NAME takes one
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(FUZZ_PACKAGES)
	@$(FUZZ_MAKE) $(FUZZERS:%=run-fuzzer-%)

$(FUZZERS:%=fuzz-%): fuzz-%:
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(FUZZ_PACKAGES)
	@$(FUZZ_MAKE) run-fuzzer-$*

$(FUZZERS:%=run-fuzzer-%): run-fuzzer-%: $(BUILD)/tests/fuzz/fuzz_%
	@mkdir -p $(BUILD)/corpus/$*
	@$< -max_total_time=$(FUZZ_SECONDS) -timeout=20 -artifact_prefix=$(BUILD)/$*- \
		$(addprefix -dict=,$(wildcard tests/fuzz/$*.dict)) $(BUILD)/corpus/$* \
		$(wildcard tests/fuzz/$*/) >$(BUILD)/$*.log 2>&1 || { tail -n 60 $(BUILD)/$*.log; exit 1; }
	@echo "fuzz $*: $$(grep '^Done' $(BUILD)/$*.log), no fault"
