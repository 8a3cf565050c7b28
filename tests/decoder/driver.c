/* Calls the decoder on behalf of conftest.py. It is a program, so that it can run under an
 * emulator.
 *
 * A request is seven numbers and the data. A reply is three numbers and the output. */
#include <stdio.h>

#include "crc32.h"
#include "inflate.h"
#include "skq.h"

enum { INSPECT, DECODE, DECODE_ROWS, INFLATE, CHECKSUM };

extern long n_allocated, allocations_left;

typedef struct {
    uint64_t function, size, out_size, first, count, misalignment, failing_allocation;
} Request;

static void put_number(uint64_t number, uint8_t *out) {
    for (int i = 0; i < 8; i++) out[i] = (uint8_t)(number >> 8 * i);
}

static int inspect(Bytes data, uint8_t *out) {
    skq_info info;
    const skq_status status = skq_inspect(data.data, data.size, &info);
    const uint64_t fields[] = {info.version, info.type,     info.itemsize,
                               info.ndim,    info.n_values, info.decoded_size};
    for (int i = 0; i < 6 + SKQ_MAX_NDIM; i++)
        put_number(i < 6 ? fields[i] : info.shape[i - 6], out + 8 * i);
    return status;
}

static int call(Request request, Bytes data, uint8_t *out) {
    const size_t out_size = (size_t)request.out_size;
    Crc32 crc;
    switch (request.function) {
        case INSPECT:
            return inspect(data, out);
        case DECODE:
            return skq_decode(data.data, data.size, out, out_size);
        case DECODE_ROWS:
            return skq_decode_rows(data.data, data.size, request.first, request.count, out,
                                   out_size);
        case INFLATE:
            return inflate_into(data, out, out_size) ? SKQ_OK : SKQ_DAMAGED;
        default:
            start_crc32(&crc);
            put_number(crc32_of(&crc, data.data, data.size), out);
            return SKQ_OK;
    }
}

int main(void) {
    for (uint8_t head[7 * 8]; fread(head, sizeof head, 1, stdin);) {
        uint64_t numbers[7];
        for (int i = 0; i < 7; i++) numbers[i] = little_endian(head + 8 * i, 8);
        Request request;
        memcpy(&request, numbers, sizeof request);
        const size_t shift = (size_t)request.misalignment, size = (size_t)request.size;
        uint8_t *data = malloc(shift + size), *out = calloc(shift + request.out_size, 1);
        if (fread(data + shift, 1, size, stdin) != size) return 1;
        allocations_left = (long)request.failing_allocation - 1;
        put_number(call(request, (Bytes){data + shift, size}, out + shift), head);
        put_number(n_allocated, head + 8);
        put_number(allocations_left < 0 && request.failing_allocation, head + 16);
        fwrite(head, 8, 3, stdout);
        fwrite(out + shift, 1, (size_t)request.out_size, stdout);
        fflush(stdout);
        free(data);
        free(out);
    }
    return 0;
}
