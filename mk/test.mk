# Unit tests, system tests, and both again under the sanitizers.
TEST_PACKAGES += libcmocka-dev python3-pytest python3-pytest-xdist python3-numpy python3-scipy \
	python3-soundfile jackd2 liblo-tools espeak-ng iproute2 pipewire pipewire-jack

TEST_SUPPORT := $(patsubst %.c,$(BUILD)/objects/%.o,$(wildcard tests/unit/support/*.c))
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))
TEST_TOOLS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/tools/*.c))
TEST_PRELOADS := $(patsubst %.c,$(BUILD)/%.so,$(wildcard tests/preload/*.c))
TESTS := tests/system
# One worker more than there are cores, since many tests wait for real-time audio.
PYTEST = PYTHONDONTWRITEBYTECODE=1 OPENBLAS_NUM_THREADS=1 $(PYTHON) -m pytest -q -n $$(($(JOBS) + 1)) \
	--dist loadgroup $(TESTS) $(PYTEST_FLAGS)
ASAN_FLAGS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

$(BUILD)/tests/unit/%: $(BUILD)/objects/tests/unit/%.o $(TEST_SUPPORT) $(ARCHIVE)
	@mkdir -p $(@D)
	@$(LINK) -o $@ $^ -lcmocka $(LIBRARY_LIBS)

$(BUILD)/tests/tools/%: $(BUILD)/objects/tests/tools/%.o $(ARCHIVE)
	@mkdir -p $(@D)
	@$(LINK) -o $@ $^ $(LIBRARY_LIBS) $(TOOL_LIBS)

WRAPPED_ALLOCATORS := malloc calloc realloc reallocarray aligned_alloc posix_memalign strdup \
	strndup asprintf
$(BUILD)/tests/tools/failing_allocations: TOOL_LIBS = $(WRAPPED_ALLOCATORS:%=-Wl,--wrap=%)

$(BUILD)/tests/preload/%.so: tests/preload/%.c
	@mkdir -p $(@D)
	@$(CC) $(SOURCE_FLAGS) $(WARNINGS) $(CFLAGS) -shared -fPIC -o $@ $< -ldl

.PHONY: test test-programs sanitized-programs sanitize soak
test-programs: $(BUILD)/hedron $(UNIT_TESTS) $(TEST_TOOLS) $(TEST_PRELOADS)

test: ## Install what is missing, build, and run every test
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(SUBMAKE) test-programs
	@HEDRON_BUILD=$(BUILD) $(PYTEST)

sanitized-programs:
	@$(MAKE) -s BUILD=$(BUILD)/asan CFLAGS='-O1 -g1' EXTRA_FLAGS='$(ASAN_FLAGS)' \
		$(BUILD)/asan/hedron $(BUILD)/asan/tests/tools/failing_allocations \
		$(UNIT_TESTS:$(BUILD)/%=$(BUILD)/asan/%)
	@$(MAKE) -s BUILD=$(BUILD)/tsan CFLAGS='-O1 -g1' EXTRA_FLAGS=-fsanitize=thread \
		$(BUILD)/tsan/hedron $(filter %_threads,$(UNIT_TESTS:$(BUILD)/%=$(BUILD)/tsan/%))

sanitize: ## Run the marked tests under ASan with UBSan, then under TSan
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(SUBMAKE) test-programs sanitized-programs
	@HEDRON_BUILD=$(BUILD)/asan $(PYTEST) -m asan
	@HEDRON_BUILD=$(BUILD)/tsan $(PYTEST) -m tsan

SOAK_MINUTES ?= 30
soak: ## Steer, reload and change the period at random for 30 minutes
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(SUBMAKE) test-programs
	@HEDRON_BUILD=$(BUILD) PYTHONPATH=tests/system $(PYTHON) -B tests/soak.py $(SOAK_MINUTES)
