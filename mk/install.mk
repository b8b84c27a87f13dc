# Installing, the Debian package, and the generated reference page.
PREFIX ?= /usr/local
TEST_PACKAGES += dpkg-dev systemd man-db groff-base

INSTALL_ROOT = $(DESTDIR)$(PREFIX)
DEB_ROOT = $(abspath $(BUILD))/deb/debian/hedron

.PHONY: install deb reference
install: all ## Install under PREFIX (/usr/local) and DESTDIR
	install -D $(BUILD)/hedron "$(INSTALL_ROOT)/bin/hedron"
	cd "$(INSTALL_ROOT)" && install -d share/man/man1 share/bash-completion/completions \
		share/hedron share/doc/hedron lib/systemd/system lib/systemd/user
	$(BUILD)/hedron reference --format man >"$(INSTALL_ROOT)/share/man/man1/hedron.1"
	$(BUILD)/hedron reference --format bash \
		>"$(INSTALL_ROOT)/share/bash-completion/completions/hedron"
	install -D -m 644 -t "$(INSTALL_ROOT)/share/hedron/rigs" \
		$(filter-out %.state,$(wildcard config/rigs/*))
	install -D -m 644 -t "$(INSTALL_ROOT)/share/hedron/firmware/hedron_imu" $(SKETCH)
	cp -R README.md LICENSE docs "$(INSTALL_ROOT)/share/doc/hedron"
	for unit in systemd/*/*.service; do \
		sed 's|@BINDIR@|$(PREFIX)/bin|' $$unit >"$(INSTALL_ROOT)/lib/$$unit" || exit; done
	install -D -m 644 systemd/hedron.sysusers "$(INSTALL_ROOT)/lib/sysusers.d/hedron.conf"
	install -D -m 644 -t "$(INSTALL_ROOT)/lib/udev/rules.d" systemd/70-hedron-sensor.rules

deb: ## Build a Debian package in build/
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) dpkg-dev
	rm -rf $(BUILD)/deb
	umask 022 && $(SUBMAKE) -s install PREFIX=/usr DESTDIR="$(DEB_ROOT)"
	strip "$(DEB_ROOT)/usr/bin/hedron"
	gzip -9n "$(DEB_ROOT)/usr/share/man/man1/hedron.1"
	mv "$(DEB_ROOT)/usr/share/doc/hedron/LICENSE" "$(DEB_ROOT)/usr/share/doc/hedron/copyright"
	install -D -t "$(DEB_ROOT)/DEBIAN" packaging/postinst
	touch $(BUILD)/deb/debian/control
	libraries=$$(cd $(BUILD)/deb && dpkg-shlibdeps -O debian/hedron/usr/bin/hedron) && \
		sed -e 's/@VERSION@/$(VERSION)/' -e "s/@ARCHITECTURE@/$$(dpkg --print-architecture)/" \
			-e "s/@LIBRARIES@/$${libraries#*=}/" packaging/control >"$(DEB_ROOT)/DEBIAN/control"
	dpkg-deb --root-owner-group --build "$(DEB_ROOT)" $(BUILD)

reference: all ## Write docs/reference.md from the program's declarations
	$(BUILD)/hedron reference >docs/reference.md
