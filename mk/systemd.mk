# The package and its units under a real systemd, in a container. It needs root and git's history.
PREVIOUS_RELEASE := ac75298
PREVIOUS := $(BUILD)/release-$(PREVIOUS_RELEASE)

$(PREVIOUS)/hedron.deb:
	rm -rf $(@D) && mkdir -p $(@D)
	git archive $(PREVIOUS_RELEASE) | tar -x -C $(@D)
	$(SUBMAKE) -s -C $(@D) BUILD=build deb
	cp $(@D)/build/hedron_*.deb $@

.PHONY: test-systemd
test-systemd: ## Install, run and upgrade the package under a systemd of its own; needs root
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) $(TEST_PACKAGES) dbus procps fonts-dejavu-core
	@$(SUBMAKE) -s $(PREVIOUS)/hedron.deb $(BUILD)/tests/preload/usb_card.so
	@$(SUBMAKE) -s deb
	@HEDRON_BUILD=$(BUILD) HEDRON_DEB=$(DEB) HEDRON_PREVIOUS_DEB=$(PREVIOUS)/hedron.deb \
		PYTHONPATH=tests/system $(PYTHON) -B -m pytest -q tests/systemd $(PYTEST_FLAGS)
