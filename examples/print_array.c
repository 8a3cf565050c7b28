/* Prints the shape and the values of a stored array, without Python. From the repository's root:
 *
 *     cc -O3 -Iskquant/_kernels/c/decoder examples/print_array.c skquant/_kernels/c/decoder/skq*.c
 * \ -lm -o print_array
 *     ./print_array tests/stored/v2/max_error_smooth.skq
 */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "skq.h"

static void stop(const char *path, const char *reason) {
    fprintf(stderr, "%s: %s\n", path, reason);
    exit(EXIT_FAILURE);
}

static void *read_file(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    const long length = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    void *data = length < 0 ? NULL : malloc((size_t)length + 1);
    if (!data || fseek(file, 0, SEEK_SET) || fread(data, 1, length, file) != (size_t)length)
        stop(path, "The file cannot be read.");
    fclose(file);
    *size = length;
    return data;
}

/* C has no portable float16, so it comes as its bits. */
static double from_float16(uint16_t bits) {
    const int exponent = bits >> 10 & 31, fraction = bits & 1023;
    const double magnitude = exponent == 31  ? (fraction ? NAN : INFINITY)
                             : exponent == 0 ? ldexp(fraction, -24)
                                             : ldexp(1024 + fraction, exponent - 25);
    return bits >> 15 ? -magnitude : magnitude;
}

static void print_value(skq_type type, const void *values, size_t i) {
    const float *f = values;
    const double *d = values;
    /* clang-format off */
    switch (type) {
        case SKQ_FLOAT16: printf("%.5g", from_float16(((const uint16_t *)values)[i])); break;
        case SKQ_FLOAT32: printf("%.9g", f[i]); break;
        case SKQ_FLOAT64: printf("%.17g", d[i]); break;
        case SKQ_COMPLEX64: printf("%.9g%+.9gj", f[2 * i], f[2 * i + 1]); break;
        case SKQ_COMPLEX128: printf("%.17g%+.17gj", d[2 * i], d[2 * i + 1]); break;
        case SKQ_INT8: printf("%" PRId8, ((const int8_t *)values)[i]); break;
        case SKQ_INT16: printf("%" PRId16, ((const int16_t *)values)[i]); break;
        case SKQ_INT32: printf("%" PRId32, ((const int32_t *)values)[i]); break;
        case SKQ_INT64: printf("%" PRId64, ((const int64_t *)values)[i]); break;
        case SKQ_BOOL:
        case SKQ_UINT8: printf("%" PRIu8, ((const uint8_t *)values)[i]); break;
        case SKQ_UINT16: printf("%" PRIu16, ((const uint16_t *)values)[i]); break;
        case SKQ_UINT32: printf("%" PRIu32, ((const uint32_t *)values)[i]); break;
        case SKQ_UINT64: printf("%" PRIu64, ((const uint64_t *)values)[i]); break;
    }
    /* clang-format on */
}

int main(int argc, char **argv) {
    if (argc != 2) stop("Usage", "print_array FILE");
    size_t size;
    void *data = read_file(argv[1], &size);

    skq_info info;
    skq_status status = skq_inspect(data, size, &info);
    if (status != SKQ_OK) stop(argv[1], skq_status_message(status));
    void *values = info.decoded_size < SIZE_MAX ? malloc((size_t)info.decoded_size + 1) : NULL;
    if (!values) stop(argv[1], skq_status_message(SKQ_OUT_OF_MEMORY));
    status = skq_decode(data, size, values, (size_t)info.decoded_size);
    if (status != SKQ_OK) stop(argv[1], skq_status_message(status));

    printf("shape:");
    for (int axis = 0; axis < info.ndim; axis++) printf(" %" PRIu64, info.shape[axis]);
    putchar('\n');
    const uint64_t per_line = info.ndim ? info.shape[info.ndim - 1] : 1;
    for (size_t i = 0; i < info.n_values; i++) {
        print_value(info.type, values, i);
        putchar((i + 1) % per_line ? ' ' : '\n');
    }
    free(values);
    free(data);
    return EXIT_SUCCESS;
}
