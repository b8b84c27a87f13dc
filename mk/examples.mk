# The example rigs and the files that they read, which are also built into the program.
EXAMPLES := $(sort $(filter-out %.state %~,$(wildcard config/rigs/*)))
GENERATED += $(BUILD)/generated/examples.inc

# The list changes when a file goes. The folder also changes whenever an example keeps its state.
$(BUILD)/generated/examples.list: FORCE
	@mkdir -p $(@D)
	@echo '$(EXAMPLES)' | cmp -s - $@ || echo '$(EXAMPLES)' >$@

$(BUILD)/generated/examples.inc: $(EXAMPLES) $(BUILD)/generated/examples.list scripts/embed-files
	@scripts/embed-files $(EXAMPLES) >$@

$(BUILD)/lint/engine/tools/examples.ok: $(BUILD)/generated/examples.inc
