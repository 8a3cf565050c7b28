/* Text output and a clock, on simavr's ATmega1284P and on QEMU's MPS2 board with a Cortex-M4. */
#include <stdint.h>

#ifdef __AVR__

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>

static void start_board(void) {
    UCSR0B = 1 << TXEN0;
    TCCR1B = 1 << CS10; /* the timer counts every cycle */
}

static void put(char character) {
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (uint8_t)character;
}

static void start_clock(void) {
    TCNT1 = 0;
}

static uint32_t read_clock(void) {
    return TCNT1;
}

/* simavr ends when the processor sleeps and nothing can wake it. */
static void halt(void) {
    put('\n');
    cli();
    sleep_mode();
}

#else

#define SYSTICK ((volatile uint32_t *)0xE000E010)
enum { CONTROL, RELOAD, CURRENT };

int main(void);
extern char stack_top[];
__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    int (*reset)(void);
} vectors = {stack_top, main};

/* Asks the emulator for a service, by Arm's semihosting convention. */
static void semihost(uint32_t operation, const void *argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

static void start_board(void) {
    SYSTICK[RELOAD] = 0xFFFFFF;
    SYSTICK[CONTROL] = 5; /* on, at the processor's 25 MHz */
}

static void put(char character) {
    semihost(0x03, &character);
}

static uint32_t started;

static void start_clock(void) {
    started = SYSTICK[CURRENT];
}

/* Under `-icount shift=10` an instruction takes 1,024 ns, and the timer counts down every 40. */
static uint32_t read_clock(void) {
    return ((started - SYSTICK[CURRENT]) & 0xFFFFFF) * 40 / 1024;
}

static void halt(void) {
    semihost(0x18, (const void *)0x20026); /* "the application has exited" */
}

#endif
