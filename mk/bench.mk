# Benchmarks. They print figures and fail only when they cannot measure.
BENCH_PACKAGES := jconvolver brutefir g++ libzita-convolver-dev
BENCH_PYTHON = HEDRON_BUILD=$(BUILD) PYTHONPATH=tests/system PYTHONDONTWRITEBYTECODE=1 \
	OPENBLAS_NUM_THREADS=1 $(PYTHON)
BENCH_PROGRAMS := $(addprefix $(BUILD)/tests/bench/,library_speed turn_latency bar_chart)

$(BUILD)/tests/bench/%: $(BUILD)/objects/tests/bench/%.o $(ARCHIVE)
	@mkdir -p $(@D)
	@$(LINK) -o $@ $(filter %.o,$^) $(ARCHIVE) $(LIBRARY_LIBS) $(PEER_LIBS)

$(BUILD)/tests/bench/library_speed: $(BUILD)/objects/tests/bench/zita.o \
	$(BUILD)/objects/tests/bench/multiply_add_peak.o
$(BUILD)/objects/tests/bench/multiply_add_peak.o: SOURCE_FLAGS += -ffp-contract=fast
$(BUILD)/tests/bench/library_speed: PEER_LIBS := -lzita-convolver -lstdc++

$(BUILD)/objects/tests/bench/zita.o: tests/bench/zita.cc tests/bench/zita.h
	@mkdir -p $(@D)
	@$(CXX) -I. -Wall -Wextra $(CFLAGS) -c -o $@ $<

# The first release, which some rows are compared with. It needs the history, and is built once.
FIRST_RELEASE := ac75298
$(BUILD)/first-release/build/hedron:
	@mkdir -p $(BUILD)/first-release
	@git archive $(FIRST_RELEASE) | tar -x -C $(BUILD)/first-release
	@$(SUBMAKE) -s -C $(BUILD)/first-release BUILD=build build/hedron

.PHONY: bench
bench: ## Compare with jconvolver and BruteFIR; BENCH_FLAGS=--update-docs rewrites the figures
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(TEST_PACKAGES) $(BENCH_PACKAGES)
	@$(SUBMAKE) -s $(BUILD)/hedron $(BUILD)/tests/tools/jack_tape $(BENCH_PROGRAMS)
	@test -n "$$HEDRON_FIRST_RELEASE" || $(SUBMAKE) -s $(BUILD)/first-release/build/hedron || true
	@$(BENCH_PYTHON) tests/bench/compare.py $(BENCH_FLAGS)

# `make bench-NAME` runs tests/bench/bench_NAME.py.
bench-%: tests/bench/bench_%.py FORCE
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(SUBMAKE) -s test-programs
	@$(BENCH_PYTHON) $< $(BENCH_FLAGS)
