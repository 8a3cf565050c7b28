/* A libFuzzer harness for the C decoder, which .ci/fuzz-decoder builds and runs. That build defines
 * FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION, under which the decoder passes every checksum. */
#include <stdlib.h>
#include <string.h>

#include "skq.h"

/* Larger arrays would slow the fuzzer down. This is enough for several tiles or pages. */
enum { MOST_VALUES = 600000 };

/* The index must give the parts' sizes, so most insertions would be refused at once. This lets the
 * last part take up the difference, if the number of parts is a single byte. */
static void repair_index(uint8_t *data, size_t size) {
    if (size < 14 || data[13] == 0 || data[13] > 127) return;
    const size_t index = data[10] | data[11] << 8, last = index + 8 * (data[13] - 1);
    if (last + 8 > size) return;
    uint32_t left = (uint32_t)(size - (last + 8)), part_size;
    for (size_t at = index; at < last; at += 8) memcpy(&part_size, data + at, 4), left -= part_size;
    memcpy(data + last, &left, 4);
}

/* What decodes whole must decode to the same bytes in part. */
static void check_rows(const uint8_t *data, size_t size, const skq_info *info, const char *whole) {
    if (!info->ndim || !info->n_values) return;
    const size_t n_rows = info->shape[0], row_size = info->decoded_size / n_rows;
    const size_t first = size % n_rows, count = (n_rows - first + 1) / 2;
    char *out = malloc(1 + count * row_size); /* The extra byte misaligns it. */
    if (skq_decode_rows(data, size, first, count, out + 1, count * row_size) != SKQ_OK) abort();
    if (memcmp(out + 1, whole + first * row_size, count * row_size)) abort();
    free(out);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size) {
    uint8_t *data = memcpy(malloc(size), input, size);
    skq_info info;
    if (skq_inspect(data, size, &info) != SKQ_OK) repair_index(data, size);
    if (skq_inspect(data, size, &info) == SKQ_OK && info.n_values <= MOST_VALUES) {
        char *out = malloc(info.decoded_size);
        if (skq_decode(data, size, out, info.decoded_size) == SKQ_OK)
            check_rows(data, size, &info, out);
        free(out);
    }
    free(data);
    return 0;
}
