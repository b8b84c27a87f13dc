# The web console: its files are built into the program, and linted as they are written.
TEST_PACKAGES += chromium chromium-driver python3-selenium iproute2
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
