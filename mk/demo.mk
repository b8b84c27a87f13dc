# The demo, whose rig is built into the program.
DEMO_PACKAGES := 'jackd2|jackd1' espeak-ng liblo-tools \
	$(if $(wildcard $(XDG_RUNTIME_DIR)/pipewire-0),pipewire-jack)
GENERATED += $(BUILD)/generated/demo_rig.inc

$(BUILD)/generated/demo_rig.inc: config/rigs/headphones.ini scripts/embed-files
	@mkdir -p $(@D)
	@scripts/embed-files $< >$@

$(BUILD)/lint/engine/tools/demo/demo.ok: $(BUILD)/generated/demo_rig.inc

.PHONY: demo
demo: ## Install what is missing, build, and play a turning beam
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(DEMO_PACKAGES)
	@$(SUBMAKE) all
	@$(BUILD)/hedron demo --out $(BUILD)/demo.wav $(DEMO_FLAGS)
