# tests/system/test_released.py holds every later build to what this records.
.PHONY: release-record
release-record: ## Record what this version writes and offers in tests/released/VERSION
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(SUBMAKE) $(BUILD)/hedron
	@HEDRON_BUILD=$(BUILD) PYTHONPATH=tests/system $(PYTHON) -B tests/released/record.py
