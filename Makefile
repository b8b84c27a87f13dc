# `make help` lists the targets. Each subject adds its own targets and packages in mk/.
.DEFAULT_GOAL := all
# A built-in rule would try to make the folder control/web/assets from assets.c.
MAKEFLAGS += --no-builtin-rules
VERSION := 0.2.1
BUILD ?= build
CFLAGS ?= -O2 -g
# Debian's own Python, which sees Debian's NumPy and pytest.
PYTHON ?= /usr/bin/python3
JOBS ?= $(shell nproc)
-include local.mk

LIBRARIES := jack fftw3f fftw3 liblo libserialport sndfile gsl soxr jansson \
	libmicrohttpd cairo libsystemd
BUILD_PACKAGES := gcc libc6-dev pkg-config libfftw3-dev liblo-dev libserialport-dev \
	libsndfile1-dev libgsl-dev libsoxr-dev libjansson-dev \
	libmicrohttpd-dev libcairo2-dev libsystemd-dev 'libjack-jackd2-dev|libjack-dev'

WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion -Wvla -Wundef \
	-Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wwrite-strings
SOURCE_FLAGS = -std=c11 -D_GNU_SOURCE -DHEDRON_VERSION='"$(VERSION)"' -I. -I$(BUILD)/generated \
	$(LIBRARY_CFLAGS) $(CPPFLAGS)
COMPILE = $(CC) $(SOURCE_FLAGS) $(WARNINGS) -ftree-vectorize -fno-math-errno -pthread \
	$(CFLAGS) $(EXTRA_FLAGS)
# Symbols are bound at start-up, so that the audio thread never enters the dynamic linker.
LINK = $(CC) -pthread $(CFLAGS) $(EXTRA_FLAGS) -Wl,-z,now -Wl,--as-needed $(LDFLAGS)
SUBMAKE = $(MAKE) --no-print-directory -j$(JOBS)
INSTALL_PACKAGES := scripts/install-packages

SOURCES := $(sort $(shell find dsp config hw control engine -name '*.c' \
	-not -path 'hw/firmware/*' 2>/dev/null))
OBJECTS := $(SOURCES:%.c=$(BUILD)/objects/%.o)
MAIN_OBJECT := $(BUILD)/objects/engine/cli/main.o
ARCHIVE := $(BUILD)/libhedron.a
GENERATED := $(BUILD)/generated/registry.h

include $(sort $(wildcard mk/*.mk))

LIBRARY_CFLAGS := $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(LIBRARIES) 2>/dev/null))
LIBRARY_LIBS := -lfftw3f_threads -lfftw3_threads $(LIBRARIES_WITHOUT_PKG_CONFIG) \
	$(shell pkg-config --libs $(LIBRARIES) 2>/dev/null) -lm

.PHONY: all packages libraries-present clean help FORCE
all: $(BUILD)/hedron ## Build build/hedron

packages: ## Install the Debian packages that the build needs
	@$(INSTALL_PACKAGES) $(BUILD_PACKAGES)

libraries-present:
	@pkg-config --print-errors --exists $(LIBRARIES) || \
		{ echo "Libraries are missing. On Debian, 'make packages' installs them." >&2; exit 1; }

$(BUILD)/hedron: $(OBJECTS)
	@echo "link $@"
	@$(LINK) -o $@ $^ $(LIBRARY_LIBS)

$(ARCHIVE): $(filter-out $(MAIN_OBJECT),$(OBJECTS))
	@rm -f $@ && $(AR) rcsT $@ $^

$(BUILD)/objects/%.o: %.c | $(GENERATED) libraries-present
	@echo "compile $<"
	@mkdir -p $(@D)
	@$(COMPILE) -MMD -MP -c -o $@ $<

# A file NAME_KIND.c in the kind's folder defines NAME_KIND: $(call named,KIND,FOLDER).
named = $(patsubst %_$1.c,X(%),$(sort $(notdir $(filter $2/%_$1.c,$(SOURCES)))))
$(BUILD)/generated/registry.h: FORCE
	@mkdir -p $(@D)
	@printf '#define EACH_%s(X) %s\n' SECTION '$(call named,section,engine)' \
		COMMAND '$(call named,command,engine/cli)' \
		PLOT '$(call named,plot,engine/tools/plot)' >$@.$$$$; \
		if cmp -s $@.$$$$ $@; then rm $@.$$$$; else mv $@.$$$$ $@; fi

clean: ## Remove everything built
	rm -rf $(BUILD)

help: ## List these targets
	@sed -n 's/^\([a-z0-9-]*\):.* ## /\1\t/p' Makefile mk/*.mk | sort | expand -t 20

.SECONDARY:
.DELETE_ON_ERROR:
-include $(shell find $(BUILD)/objects -name '*.d' 2>/dev/null)
