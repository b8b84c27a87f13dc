# What the tests of live faults need, and the long runs that stay out of them.
TEST_PACKAGES += libasound2-dev

$(BUILD)/tests/preload/usb_card.so: CFLAGS += -Wl,--no-as-needed -lasound

ENDINGS ?= 2000

.PHONY: server-endings
server-endings: ## End a JACK server 2,000 times under running commands, and count the hangs
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(SUBMAKE) all
	@$(BENCH_PYTHON) tests/server_endings.py $(ENDINGS)
