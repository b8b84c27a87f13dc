# The Arduino sketch, built with Debian's AVR toolchain and Arduino core, and its emulator.
FIRMWARE_PACKAGES := gcc-avr avr-libc binutils-avr arduino-core-avr
TEST_PACKAGES += $(FIRMWARE_PACKAGES) avrdude libsimavr-dev libelf-dev

# uno, nano, or nano-old for a Nano with the old boot loader, as many clones have.
BOARD ?= uno
PORT ?= $(firstword $(wildcard /dev/ttyACM* /dev/ttyUSB*))
UPLOAD_BAUD_uno := 115200
UPLOAD_BAUD_nano := 115200
UPLOAD_BAUD_nano-old := 57600

ARDUINO ?= /usr/share/arduino/hardware/arduino/avr
ARDUINO_CORE := $(ARDUINO)/cores/arduino
ARDUINO_WIRE := $(ARDUINO)/libraries/Wire/src
ARDUINO_SOURCES := $(addprefix $(ARDUINO_CORE)/,main.cpp wiring.c wiring_digital.c hooks.c abi.cpp \
	HardwareSerial.cpp HardwareSerial0.cpp Print.cpp WMath.cpp) \
	$(ARDUINO_WIRE)/Wire.cpp $(ARDUINO_WIRE)/utility/twi.c
SKETCH := hw/firmware/hedron_imu/hedron_imu.ino
FIRMWARE := $(BUILD)/firmware/hedron_imu
AVR_FLAGS := -mmcu=atmega328p -DF_CPU=16000000L -DARDUINO=10807 -Os -ffunction-sections \
	-fdata-sections -I$(ARDUINO_CORE) -I$(ARDUINO)/variants/standard -I$(ARDUINO_WIRE)
AVR_CXX_FLAGS := -std=gnu++11 -fno-exceptions -fno-threadsafe-statics

$(BUILD)/firmware/arduino/%.c.o: $(ARDUINO)/%.c
	@mkdir -p $(@D)
	@avr-gcc $(AVR_FLAGS) -w -c -o $@ $<

$(BUILD)/firmware/arduino/%.cpp.o: $(ARDUINO)/%.cpp
	@mkdir -p $(@D)
	@avr-g++ $(AVR_FLAGS) $(AVR_CXX_FLAGS) -c -o $@ $<

$(FIRMWARE).o: $(SKETCH)
	@echo "compile $<"
	@mkdir -p $(@D)
	@avr-g++ $(AVR_FLAGS) $(AVR_CXX_FLAGS) -Wall -Wextra -Werror -x c++ -c -o $@ $<

$(FIRMWARE).elf: $(FIRMWARE).o $(ARDUINO_SOURCES:$(ARDUINO)/%=$(BUILD)/firmware/arduino/%.o)
	@avr-gcc -mmcu=atmega328p -Wl,--gc-sections -o $@ $^ -lm

$(FIRMWARE).hex: $(FIRMWARE).elf
	@avr-objcopy -O ihex -R .eeprom $< $@

.PHONY: firmware firmware-upload
firmware: ## Build the Arduino sensor's firmware
	@$(INSTALL_PACKAGES) $(FIRMWARE_PACKAGES)
	@$(SUBMAKE) -s $(FIRMWARE).hex
	@echo "The firmware is $(FIRMWARE).hex"

firmware-upload: firmware ## Upload it: PORT=/dev/ttyACM0, BOARD=uno, nano or nano-old
	@test -n "$(UPLOAD_BAUD_$(BOARD))" || { echo "BOARD is uno, nano or nano-old." >&2; exit 2; }
	@test -n "$(PORT)" || { echo "No Arduino was found. Plug it in, or set PORT." >&2; exit 1; }
	@$(INSTALL_PACKAGES) avrdude
	avrdude -p atmega328p -c arduino -P $(PORT) -b $(UPLOAD_BAUD_$(BOARD)) -D \
		-U flash:w:$(FIRMWARE).hex:i

$(BUILD)/tests/tools/arduino_emulator: TOOL_LIBS = -lsimavr
test-programs: | $(FIRMWARE).hex
