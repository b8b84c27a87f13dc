.PHONY: moving-source-table
moving-source-table: $(BUILD)/hedron ## Tabulate the error of coding the moving source of Kimura et al.
	@$(INSTALL_PACKAGES) python3-pytest python3-numpy python3-scipy python3-soundfile espeak-ng
	@HEDRON_BUILD=$(BUILD) PYTHONDONTWRITEBYTECODE=1 $(PYTHON) tests/bench/moving_source_table.py
