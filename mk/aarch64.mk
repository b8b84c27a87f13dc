# Cross-compiling for aarch64. The libraries' headers are this machine's, after ARM's own.
ifeq ($(shell uname -m),x86_64)
AARCH64_PACKAGES := gcc-aarch64-linux-gnu libc6-dev-arm64-cross
TEST_PACKAGES += $(AARCH64_PACKAGES) qemu-user
endif
NATIVE_HEADERS := /usr/include/x86_64-linux-gnu
AARCH64_FLAGS = $(subst -isystem $(NATIVE_HEADERS) ,-idirafter $(NATIVE_HEADERS) ,$(SOURCE_FLAGS) ) \
	-idirafter /usr/include

.PHONY: aarch64-objects
aarch64-objects: $(BUILD)/hedron ## Compile every source for aarch64, without linking
	@$(INSTALL_PACKAGES) $(AARCH64_PACKAGES)
	@$(SUBMAKE) $(SOURCES:%.c=$(BUILD)/aarch64/%.o)

$(BUILD)/aarch64/%.o: %.c
	@mkdir -p $(@D)
	@aarch64-linux-gnu-gcc $(AARCH64_FLAGS) $(WARNINGS) -Werror -O1 -ffunction-sections \
		-MMD -MP -c -o $@ $<

-include $(shell find $(BUILD)/aarch64 -name '*.d' 2>/dev/null)
