# The example rigs and the files that they read, which are also built into the program.
EXAMPLES := $(sort $(filter-out %.state %~,$(wildcard config/rigs/*)))
GENERATED += $(BUILD)/generated/examples.inc

$(BUILD)/generated/examples.inc: $(EXAMPLES) config/rigs scripts/embed-files
	@mkdir -p $(@D)
	@scripts/embed-files $(EXAMPLES) >$@

$(BUILD)/lint/engine/tools/examples.ok: $(BUILD)/generated/examples.inc
