# Installing, the Debian package, and the generated reference page.
PREFIX ?= /usr/local
# Debian demands an address. Whoever hands the package on gives their own.
MAINTAINER ?= The Hedron developers <hedron@example.org>
TEST_PACKAGES += dpkg-dev systemd man-db groff-base

INSTALL_ROOT = $(DESTDIR)$(PREFIX)
DEB_ROOT = $(abspath $(BUILD))/deb/debian/hedron
DEB = $(BUILD)/hedron_$(VERSION)_$(shell dpkg --print-architecture).deb
CLIENTS = $(shell find config/clients -maxdepth 1 -type f)
MANUAL = README.md $(wildcard CHANGELOG.md) LICENSE $(shell find docs -type f)
UNITS = $(wildcard systemd/*/*.service)
INSTALLED = bin/hedron share/man/man1/hedron.1 share/bash-completion/completions/hedron \
	$(EXAMPLES:config/%=share/hedron/%) $(CLIENTS:config/%=share/hedron/%) \
	$(SKETCH:hw/%=share/hedron/%) $(MANUAL:%=share/doc/hedron/%) $(UNITS:%=lib/%) \
	lib/sysusers.d/hedron.conf lib/udev/rules.d/70-hedron-sensor.rules

.PHONY: install uninstall deb lint-deb reference
install: all ## Install under PREFIX (/usr/local) and DESTDIR
	@install -d $(foreach folder,$(sort $(dir $(INSTALLED))),"$(INSTALL_ROOT)/$(folder)")
	install $(BUILD)/hedron "$(INSTALL_ROOT)/bin/hedron"
	$(BUILD)/hedron reference --format man >"$(INSTALL_ROOT)/share/man/man1/hedron.1"
	$(BUILD)/hedron reference --format bash \
		>"$(INSTALL_ROOT)/share/bash-completion/completions/hedron"
	@install -m 644 -t "$(INSTALL_ROOT)/share/hedron/rigs" $(EXAMPLES)
	@install -m 644 -t "$(INSTALL_ROOT)/share/hedron/clients" $(CLIENTS)
	@install -m 644 -t "$(INSTALL_ROOT)/share/hedron/firmware/hedron_imu" $(SKETCH)
	@cp --parents $(MANUAL) "$(INSTALL_ROOT)/share/doc/hedron"
	@# The installed manual names the installed files.
	@cd "$(INSTALL_ROOT)/share/doc/hedron" && sed -i -E \
		's#(\.\./)*(config/(rigs|clients)|hw/(firmware))#$(PREFIX)/share/hedron/\3\4#g' \
		$(filter-out docs/development.md,$(filter %.md,$(MANUAL)))
	@for unit in $(UNITS); do \
		sed 's|@BINDIR@|$(PREFIX)/bin|' $$unit >"$(INSTALL_ROOT)/lib/$$unit" || exit; done
	@install -m 644 systemd/hedron.sysusers "$(INSTALL_ROOT)/lib/sysusers.d/hedron.conf"
	@install -m 644 -t "$(INSTALL_ROOT)/lib/udev/rules.d" systemd/70-hedron-sensor.rules

uninstall: ## Remove what install put there, and nothing else
	@rm -f $(foreach file,$(INSTALLED),"$(INSTALL_ROOT)/$(file)")
	@for folder in "$(INSTALL_ROOT)/share/hedron" "$(INSTALL_ROOT)/share/doc/hedron"; do \
		[ ! -d "$$folder" ] || find "$$folder" -type d -empty -delete; done

FILL_IN = sed -e 's/@VERSION@/$(VERSION)/' -e 's|@MAINTAINER@|$(MAINTAINER)|'

deb: ## Build a Debian package in build/
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES) dpkg-dev
	rm -rf $(BUILD)/deb
	umask 022 && $(SUBMAKE) -s install PREFIX=/usr DESTDIR="$(DEB_ROOT)"
	strip --remove-section=.comment "$(DEB_ROOT)/usr/bin/hedron"
	gzip -9n "$(DEB_ROOT)/usr/share/man/man1/hedron.1"
	rm "$(DEB_ROOT)/usr/share/doc/hedron/LICENSE"
	install -m 644 -t "$(DEB_ROOT)/usr/share/doc/hedron" packaging/copyright
	$(FILL_IN) -e "s/@DATE@/$$(date -R -d "@$${SOURCE_DATE_EPOCH:-$$(date +%s)}")/" \
		packaging/changelog | gzip -9n >"$(DEB_ROOT)/usr/share/doc/hedron/changelog.gz"
	install -D -t "$(DEB_ROOT)/DEBIAN" packaging/postinst packaging/prerm packaging/postrm
	cd "$(DEB_ROOT)" && find usr -type f | sort | xargs md5sum >DEBIAN/md5sums
	touch $(BUILD)/deb/debian/control
	libraries=$$(cd $(BUILD)/deb && dpkg-shlibdeps -O debian/hedron/usr/bin/hedron) && \
		$(FILL_IN) -e "s/@ARCHITECTURE@/$$(dpkg --print-architecture)/" \
			-e "s/@KIBIBYTES@/$$(du -sk "$(DEB_ROOT)/usr" | cut -f1)/" \
			-e "s/@LIBRARIES@/$${libraries#*=}/" packaging/control >"$(DEB_ROOT)/DEBIAN/control"
	chmod -R u=rwX,go=rX "$(DEB_ROOT)"
	dpkg-deb --root-owner-group --build "$(DEB_ROOT)" $(DEB)

lint-deb: deb ## Check the package with lintian
	@$(INSTALL_PACKAGES) lintian
	lintian --fail-on error,warning $(DEB)

reference: all ## Write docs/reference.md from the program's declarations
	$(BUILD)/hedron reference >docs/reference.md
