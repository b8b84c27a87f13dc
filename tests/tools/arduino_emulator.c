// SPDX-License-Identifier: GPL-3.0-or-later
// Runs a firmware image in simavr, with an MPU6050 or MPU6500 and a button, and prints its serial
// output.
// usage: arduino_emulator FIRMWARE.hex [SECONDS:EVENT[=VALUE]]...
// Events: chip=6050|6500, yaw=DEG_S, button=0|1, address=N (0 unplugs the sensor), brownout, jam,
// end.
#include <simavr/avr_ioport.h>
#include <simavr/avr_twi.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_hex.h>

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { CLOCK_HZ = 16000000, BUTTON_PIN = 2, SDA_PIN = 4, SCL_PIN = 5 };
enum { TWCR = 0xbc, TWIE = 1 };
enum { GYRO_CONFIG = 0x1b, ACCEL_CONFIG = 0x1c, ACCEL_OUT = 0x3b, GYRO_OUT = 0x43, POWER = 0x6b };
enum { ASLEEP = 0x40, MPU6500_POWER_AT_RESET = 0x01 };

static const double gyro_bias_deg_s[3] = {4.5, -2.0, 1.2};
static avr_t *avr;
static struct {
    uint8_t address, registers[128], pointer, power_at_reset;
    bool is_selected, wants_pointer;
    int clocks_owed; // while it holds SDA low
    double yaw_deg_s;
} sensor = {.address = 0x68, .power_at_reset = ASLEEP, .registers[POWER] = ASLEEP};

static void store(int first, int axis, double counts) {
    const uint16_t bits = (uint16_t)lround(fmax(fmin(counts, INT16_MAX), INT16_MIN));
    sensor.registers[first + 2 * axis] = (uint8_t)(bits >> 8);
    sensor.registers[first + 2 * axis + 1] = (uint8_t)bits;
}

// The scales are the data sheet's. Asleep, it measures nothing.
static void measure(void) {
    static const double counts_per_deg_s[4] = {131, 65.5, 32.8, 16.4};
    static const double counts_per_g[4] = {16384, 8192, 4096, 2048};
    for (int axis = 0; axis < 3 && !(sensor.registers[POWER] & ASLEEP); axis++) {
        const double rate_deg_s = gyro_bias_deg_s[axis] + (axis == 2 ? sensor.yaw_deg_s : 0);
        store(GYRO_OUT, axis,
              rate_deg_s * counts_per_deg_s[sensor.registers[GYRO_CONFIG] >> 3 & 3]);
        store(ACCEL_OUT, axis, (axis == 2) * counts_per_g[sensor.registers[ACCEL_CONFIG] >> 3 & 3]);
    }
}

static void answer(uint8_t condition, uint8_t address, uint8_t data) {
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_INPUT),
                  avr_twi_irq_msg(condition, address, data));
}

static void on_bus(avr_irq_t *irq, uint32_t value, void *unused) {
    (void)irq, (void)unused;
    const avr_twi_msg_t message = (avr_twi_msg_irq_t){.u.v = value}.u.twi;
    if (sensor.clocks_owed > 0) { // on a jammed bus no transfer ever completes
        avr->data[TWCR] &= (uint8_t)~TWIE;
    } else if (message.msg & (TWI_COND_START | TWI_COND_STOP)) {
        sensor.is_selected = (message.msg & TWI_COND_START) && message.addr >> 1 == sensor.address;
        sensor.wants_pointer = true;
        measure();
        if (sensor.is_selected)
            answer(TWI_COND_ACK, message.addr, 1);
    } else if (sensor.is_selected && (message.msg & TWI_COND_WRITE)) {
        if (sensor.wants_pointer)
            sensor.pointer = message.data;
        else
            sensor.registers[sensor.pointer++ % sizeof sensor.registers] = message.data;
        sensor.wants_pointer = false;
        answer(TWI_COND_ACK, message.addr, 1);
    } else if (sensor.is_selected && (message.msg & TWI_COND_READ)) {
        answer(TWI_COND_READ, message.addr,
               sensor.registers[sensor.pointer++ % sizeof sensor.registers]);
    }
}

// What the outside world does to a pin, stronger than the chip's pull-up.
static void drive_pin(char port, int pin, bool high) {
    avr_ioport_external_t pull = {.name = port == 'C' ? 'C' : 'D',
                                  .mask = (uint8_t)(1 << pin),
                                  .value = (uint8_t)(high << pin)};
    avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL(port), &pull);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(port), pin), high);
}

static void on_bus_direction(avr_irq_t *irq, uint32_t outputs, void *unused) {
    (void)unused;
    const bool clock_falls = outputs & ~irq->value & 1U << SCL_PIN;
    if (clock_falls && sensor.clocks_owed > 0 && --sensor.clocks_owed == 0)
        drive_pin('C', SDA_PIN, true);
}

static void on_serial(avr_irq_t *irq, uint32_t byte, void *unused) {
    (void)irq, (void)unused;
    putchar((int)byte);
}

static void reset_sensor(void) {
    memset(sensor.registers, 0, sizeof sensor.registers);
    sensor.registers[POWER] = sensor.power_at_reset;
}

static void happen(const char *event) {
    const char *equals = strchr(event, '=');
    const double value = equals ? strtod(equals + 1, NULL) : 0;
    if (strncmp(event, "yaw=", 4) == 0) {
        sensor.yaw_deg_s = value;
    } else if (strncmp(event, "button=", 7) == 0) {
        drive_pin('D', BUTTON_PIN, value == 0);
    } else if (strncmp(event, "address=", 8) == 0) {
        sensor.address = (uint8_t)value;
    } else if (strcmp(event, "brownout") == 0) {
        reset_sensor();
    } else if (strncmp(event, "chip=", 5) == 0) {
        sensor.power_at_reset = value == 6500 ? MPU6500_POWER_AT_RESET : ASLEEP;
        reset_sensor();
    } else if (strcmp(event, "jam") == 0) {
        sensor.clocks_owed = 7;
        drive_pin('C', SDA_PIN, false);
    } else if (strcmp(event, "end") != 0) {
        fprintf(stderr, "arduino_emulator: unknown event %s\n", event);
        _exit(2);
    }
}

static void log_errors(avr_t *unused, int level, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));
static void log_errors(avr_t *unused, int level, const char *format, va_list arguments) {
    (void)unused;
    if (level == LOG_ERROR)
        vfprintf(stderr, format, arguments);
}

static bool power_up(const char *firmware_path) {
    avr_global_logger_set(log_errors);
    uint32_t bytes = 0, start = 0, serial_flags = 0;
    uint8_t *image = read_ihex_file(firmware_path, &bytes, &start);
    avr = avr_make_mcu_by_name("atmega328p");
    if (!image || !avr || avr_init(avr) != 0)
        return false;
    avr->frequency = CLOCK_HZ;
    avr_loadcode(avr, image, bytes, start);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &serial_flags); // no echo, no sleeping
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT),
                            on_serial, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_OUTPUT), on_bus,
                            NULL);
    avr_irq_register_notify(
        avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('C'), IOPORT_IRQ_DIRECTION_ALL),
        on_bus_direction, NULL);
    drive_pin('D', BUTTON_PIN, true);
    drive_pin('C', SDA_PIN, true);
    return true;
}

int main(int count, char **words) {
    if (count < 2 || !power_up(words[1])) {
        fputs("usage: arduino_emulator FIRMWARE.hex [SECONDS:EVENT[=VALUE]]...\n", stderr);
        return 2;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (int i = 2; i < count; i++) {
        char *colon = NULL;
        const double until_cycle = strtod(words[i], &colon) * CLOCK_HZ;
        while ((double)avr->cycle < until_cycle)
            if (avr_run(avr) == cpu_Crashed)
                return 1;
        happen(colon + (*colon == ':'));
    }
    return 0;
}
