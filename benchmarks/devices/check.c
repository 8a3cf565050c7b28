/* Runs an exported header on an emulated device, and prints hexadecimal numbers for run.py to
 * check. `q.h` is the header, and `case.h` has its types and the sample rows. */
#include "board.h"
#include "case.h"
#include "q.h"

static void print(uint32_t number) {
    for (int shift = 28; shift >= 0; shift -= 4) put("0123456789abcdef"[number >> shift & 15]);
    put('\n');
}

/* Not inlined, so that the work stays between the two readings of the clock. */
__attribute__((noinline)) void encode_packed(const INPUT *x, uint8_t *row) {
    q_encode_packed(x, row);
}

static void print_sample(const INPUT *x) {
    CODE codes[Q_N_FEATURES];
    uint8_t row[Q_ROW_BYTES];
    start_clock();
    encode_packed(x, row);
    print(read_clock());
    q_encode(x, codes);
    for (unsigned i = 0; i < Q_N_FEATURES; i++) print(codes[i]);
    for (unsigned i = 0; i < Q_ROW_BYTES; i++) print(row[i]);
#if DECODES
    union {
        float values[Q_N_FEATURES];
        uint32_t bits[Q_N_FEATURES];
    } decoded;
    q_decode(codes, decoded.values);
    for (unsigned i = 0; i < Q_N_FEATURES; i++) print(decoded.bits[i]);
#endif
}

/* Over the codes of every integer input, for every feature. The sums are Fletcher's, modulo 2^32.
 */
static void print_checksums(void) {
    uint32_t sum = 0, sum_of_sums = 0;
    for (int32_t value = LEAST_INPUT; value <= LARGEST_INPUT; value++) {
        INPUT x[Q_N_FEATURES];
        CODE codes[Q_N_FEATURES];
        for (unsigned i = 0; i < Q_N_FEATURES; i++) x[i] = (INPUT)value;
        q_encode(x, codes);
        for (unsigned i = 0; i < Q_N_FEATURES; i++) sum_of_sums += sum += codes[i];
    }
    print(sum);
    print(sum_of_sums);
}

int main(void) {
    start_board();
    for (unsigned i = 0; i < N_ROWS; i++) print_sample(sample.rows[i]);
    print_checksums();
    halt();
    return 0;
}
