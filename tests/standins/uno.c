/* An Arduino Uno in simavr, on simulated time.
 *
 * Each line of input is "MILLISECONDS HEX": queue those bytes for the serial port, then run that long.
 * The answer is "pin MICROSECONDS PIN LEVEL" for each change, "byte VALUE" for each byte that the
 * sketch sends, and "done".
 */
#include <stdio.h>
#include <stdlib.h>

#include "avr_uart.h"
#include "sim_avr.h"
#include "sim_elf.h"

enum { CYCLES_PER_US = 16, STEP_US = 10, BYTE_US = 200, PINS = 14, PORTB = 0x25, PORTD = 0x2B };

/* simavr shows no edges for some timers, so PWM is read from the registers. */
static const struct { int control, bit, compare; } TIMERS[PINS] = {
    [3] = {0xB0, 5, 0xB4}, [5] = {0x44, 5, 0x48},  [6] = {0x44, 7, 0x47},
    [9] = {0x80, 7, 0x88}, [10] = {0x80, 5, 0x8A}, [11] = {0xB0, 7, 0xB3},
};

static int level(const avr_t *avr, int pin) {
    int port = pin < 8 ? PORTD : PORTB, bit = pin % 8;
    if (!(avr->data[port - 1] >> bit & 1)) return 0; /* an input */
    if (TIMERS[pin].control && avr->data[TIMERS[pin].control] >> TIMERS[pin].bit & 1)
        return avr->data[TIMERS[pin].compare];
    return avr->data[port] >> bit & 1 ? 255 : 0;
}

static void sent(avr_irq_t *irq, uint32_t value, void *unused) { printf("byte %u\n", value); }

int main(int count, char **arguments) {
    static elf_firmware_t firmware;
    static unsigned char queue[1 << 16];
    unsigned short head = 0, tail = 0;
    int levels[PINS] = {0};
    if (count != 2 || elf_read_firmware(arguments[1], &firmware)) return 2;
    firmware.frequency = CYCLES_PER_US * 1000000;
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    uint32_t flags = 0; /* no echo, and no real sleep when the sketch polls */
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    avr_irq_t *input = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), sent, NULL);

    char *line = NULL, *hex;
    size_t size = 0;
    unsigned long long us = 0;
    while (getline(&line, &size, stdin) > 0) {
        unsigned long long until = us + 1000 * strtoull(line, &hex, 10);
        for (hex++; sscanf(hex, "%2hhx", &queue[tail]) == 1; hex += 2) tail++;
        while (us < until) {
            if (head != tail && us % BYTE_US == 0) avr_raise_irq(input, queue[head++]);
            for (us += STEP_US; avr->cycle < us * CYCLES_PER_US;) {
                int state = avr_run(avr);
                if (state == cpu_Done || state == cpu_Crashed) return 1;
            }
            for (int pin = 2; pin < PINS; pin++)
                if (level(avr, pin) != levels[pin]) printf("pin %llu %d %d\n", us, pin, levels[pin] = level(avr, pin));
        }
        puts("done");
        fflush(stdout);
    }
    return 0;
}
