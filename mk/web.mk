# The web console: its files are built into the program, and linted as they are written.
LIBRARIES += gnutls libqrencode
BUILD_PACKAGES += libgnutls28-dev libqrencode-dev libwslay-dev
LIBRARIES_WITHOUT_PKG_CONFIG += -lwslay
TEST_PACKAGES += chromium chromium-driver firefox-esr python3-selenium python3-websocket iproute2 \
	libasound2-plugins openssl zbar-tools
LINT_PACKAGES += eslint node-typescript

WEB_ASSETS := $(sort $(wildcard $(addprefix control/web/assets/*.,html css js svg)))
GENERATED += $(BUILD)/generated/web_assets.inc

# The folder changes when a file goes.
$(BUILD)/generated/web_assets.inc: $(WEB_ASSETS) control/web/assets scripts/embed-files
	@mkdir -p $(@D)
	@scripts/embed-files $(WEB_ASSETS) >$@

$(BUILD)/lint/control/web/assets.ok: $(BUILD)/generated/web_assets.inc

.PHONY: lint-web
lint-all: lint-web
# Debian's eslint keeps its modules where only Debian's own Node.js looks.
lint-web:
	@NODE_PATH=/usr/share/nodejs eslint --format unix --max-warnings 0 control/web/assets
	@tsc --project control/web/jsconfig.json
