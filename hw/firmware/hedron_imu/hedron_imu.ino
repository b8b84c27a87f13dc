// SPDX-License-Identifier: GPL-3.0-or-later
// Hedron's orientation sensor: an Arduino Uno or Nano with an MPU6050 or MPU6500.
// docs/guide/firmware.md has the wiring. At 115200 baud it sends
//   imu MICROSECONDS gx gy gz ax ay az    125 times a second, in degrees a second and g
//   recentre                              when the button is pressed
//   !ERR: ...                             every second while the sensor does not answer
// The readings are raw: the host learns the bias and works out the orientation.
#include <Arduino.h>
#include <Wire.h>

const uint8_t BUTTON_PIN = 2; // to ground
const uint32_t SAMPLE_INTERVAL_US = 8000;
const uint32_t BUS_TIMEOUT_US = 5000;
const uint32_t DEBOUNCE_MS = 30;
const uint32_t SETTLING_MS = 50; // the gyro's start-up time
const uint32_t COMPLAINT_INTERVAL_MS = 1000;

// The registers of both chips, and what is written to them.
const uint8_t CONFIG = 0x1a, LOW_PASS_42_HZ = 3;
const uint8_t GYRO_CONFIG = 0x1b, RANGE_2000_DEG_S = 3 << 3;
const uint8_t ACCEL_CONFIG = 0x1c, RANGE_4_G = 1 << 3;
const uint8_t PWR_MGMT_1 = 0x6b, AWAKE_ON_GYRO_CLOCK = 1;
const uint8_t ACCEL_XOUT_H = 0x3b; // then ax ay az, the temperature, gx gy gz: high bytes first
const float COUNTS_PER_DEG_S = 16.4f, COUNTS_PER_G = 8192.0f;

static uint8_t address = 0x68; // 0x69 with AD0 high
static bool sensor_works = false;

static bool write_register(uint8_t number, uint8_t value) {
    Wire.beginTransmission(address);
    Wire.write(number);
    Wire.write(value);
    return Wire.endTransmission() == 0;
}

static bool read_registers(uint8_t first, uint8_t *values, uint8_t count) {
    Wire.beginTransmission(address);
    Wire.write(first);
    if (Wire.endTransmission() != 0 || Wire.requestFrom(address, count) != count)
        return false;
    for (uint8_t i = 0; i < count; i++)
        values[i] = Wire.read();
    return true;
}

// The lines are only ever pulled low or let go.
static void pulse_low(uint8_t pin) {
    digitalWrite(pin, LOW);
    pinMode(pin, OUTPUT);
    delayMicroseconds(10);
    pinMode(pin, INPUT_PULLUP);
    delayMicroseconds(10);
}

// A sensor cut off in the middle of a byte holds SDA low until it has been clocked to the end.
static void restart_bus() {
    Wire.end();
    pinMode(SDA, INPUT_PULLUP);
    pinMode(SCL, INPUT_PULLUP);
    for (uint8_t clocks = 0; clocks < 9 && digitalRead(SDA) == LOW; clocks++)
        pulse_low(SCL);
    pulse_low(SDA); // a start and a stop
    Wire.begin();
    Wire.setWireTimeout(BUS_TIMEOUT_US, true);
}

static bool configure_sensor() {
    return write_register(PWR_MGMT_1, AWAKE_ON_GYRO_CLOCK) &&
           write_register(CONFIG, LOW_PASS_42_HZ) &&
           write_register(GYRO_CONFIG, RANGE_2000_DEG_S) && write_register(ACCEL_CONFIG, RANGE_4_G);
}

static void complain_now_and_then() {
    static uint32_t complained_ms = 0;
    if (millis() - complained_ms < COMPLAINT_INTERVAL_MS)
        return;
    complained_ms = millis();
    Serial.println(F("!ERR: no MPU6050 answers; check SDA on A4, SCL on A5, and its supply"));
}

static bool start_sensor() {
    restart_bus();
    const bool started = configure_sensor();
    if (!started) {
        address ^= 1;
        complain_now_and_then();
    }
    delay(SETTLING_MS);
    return started;
}

static void print_axes(const uint8_t *bytes, float counts_per_unit, uint8_t decimals) {
    for (uint8_t axis = 0; axis < 3; axis++) {
        const int16_t counts = (int16_t)word(bytes[2 * axis], bytes[2 * axis + 1]);
        Serial.print(' ');
        Serial.print(counts / counts_per_unit, decimals);
    }
}

static bool register_holds(uint8_t number, uint8_t wanted) {
    uint8_t value;
    return read_registers(number, &value, 1) && value == wanted;
}

// After a dip in its supply the sensor still answers, but with its ranges forgotten. An MPU6050 is
// then asleep, but an MPU6500 is awake, so only the range shows it.
static bool send_sample() {
    uint8_t sample[14];
    const uint32_t sampled_us = micros();
    if (!read_registers(ACCEL_XOUT_H, sample, sizeof sample) ||
        !register_holds(GYRO_CONFIG, RANGE_2000_DEG_S) ||
        !register_holds(PWR_MGMT_1, AWAKE_ON_GYRO_CLOCK))
        return false;
    Serial.print(F("imu "));
    Serial.print(sampled_us);
    print_axes(sample + 8, COUNTS_PER_DEG_S, 2);
    print_axes(sample, COUNTS_PER_G, 3);
    Serial.println();
    return true;
}

static void watch_button() {
    static bool was_down = false;
    static uint32_t steady_ms = 0;
    const bool is_down = digitalRead(BUTTON_PIN) == LOW;
    if (is_down == was_down) {
        steady_ms = millis();
    } else if (millis() - steady_ms >= DEBOUNCE_MS) {
        was_down = is_down;
        steady_ms = millis();
        if (is_down)
            Serial.println(F("recentre"));
    }
}

void setup() {
    pinMode(BUTTON_PIN, INPUT_PULLUP);
    pinMode(LED_BUILTIN, OUTPUT);
    Serial.begin(115200);
    Serial.println(); // ends whatever the boot loader left on the line
}

void loop() {
    static uint32_t sampled_us = 0;
    watch_button();
    if (!sensor_works) {
        sensor_works = start_sensor();
        sampled_us = micros() - SAMPLE_INTERVAL_US;
    } else if (micros() - sampled_us >= SAMPLE_INTERVAL_US) {
        sampled_us += SAMPLE_INTERVAL_US;
        sensor_works = send_sample();
    }
    digitalWrite(LED_BUILTIN, sensor_works);
}
