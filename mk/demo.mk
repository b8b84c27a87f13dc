# The demo, which plays the examples.
DEMO_PACKAGES := 'jackd2|jackd1' espeak-ng liblo-tools \
	$(if $(wildcard $(XDG_RUNTIME_DIR)/pipewire-0),pipewire-jack)

.PHONY: demo
demo: ## Install what is missing, build, and play: DEMO=beam, gyro, transaural or show
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(DEMO_PACKAGES)
	@$(SUBMAKE) all
	@$(BUILD)/hedron demo $(DEMO) --out $(BUILD)/demo.wav $(DEMO_FLAGS)
