/* What every part of the decoder works with: a place in the bytes, the first failure, and scratch
 * memory. After a failure, reading gives zeros and borrowing gives NULL. So a function may read
 * several fields and check once, and nothing has to be freed on the way out. */
#pragma once

#include "../allocator.h"
#include "../numbers.h"
#include "loops.h"
#include "skq.h"

typedef struct {
    const uint8_t *data;
    size_t size;
} Bytes;

/* The start of an allocation. They form a stack. */
typedef struct Scratch {
    struct Scratch *previous;
} Scratch;

typedef struct {
    Bytes rest; /* what has not been read yet */
    skq_status status;
    const char *damaged_field; /* Python names it in its message */
    Scratch *scratch;          /* the latest */
    const DecoderLoops *loops;
} Reader;

/* Records the status, unless an earlier one stands. Returns false. */
static inline bool fail(Reader *reader, skq_status status) {
    if (!reader->status) reader->status = status;
    return false;
}

/* Reports damage unless the condition holds. Returns whether all is well so far. */
static inline bool expect(Reader *reader, bool condition, const char *field) {
    if (!condition && !reader->status) reader->status = SKQ_DAMAGED, reader->damaged_field = field;
    return !reader->status;
}

static inline Bytes read_bytes(Reader *reader, uint64_t size) {
    if (!expect(reader, size <= reader->rest.size, "size")) return (Bytes){0};
    const Bytes bytes = {reader->rest.data, (size_t)size};
    reader->rest = (Bytes){bytes.data + bytes.size, reader->rest.size - bytes.size};
    return bytes;
}

TEMPLATE uint64_t little_endian(const uint8_t *bytes, int width) {
    uint64_t number = 0;
    for (int i = 0; i < width; i++) number |= (uint64_t)bytes[i] << 8 * i;
    return number;
}

/* Reads an unsigned number of `width` bytes. */
static inline uint64_t read_fixed(Reader *reader, int width) {
    const Bytes bytes = read_bytes(reader, width);
    return little_endian(bytes.data, (int)bytes.size);
}

static inline double read_float64(Reader *reader) {
    return double_of(read_fixed(reader, 8));
}

static inline uint64_t read_varint(Reader *reader) {
    uint64_t number = 0;
    for (int shift = 0; expect(reader, reader->rest.size, "number"); shift += 7) {
        const uint64_t byte = read_fixed(reader, 1);
        if (!expect(reader, shift < 63 || byte < 2, "number")) break;
        number |= (byte & 0x7F) << shift;
        if (byte < 0x80) return number;
    }
    return 0;
}

/* Maps 0, 1, 2, 3, ... to 0, -1, 1, -2, ... The format's integers wrap around, which C allows only
 * unsigned ones to do. So they are all held as uint64_t, and cast where their sign matters. */
TEMPLATE uint64_t unzigzag(uint64_t code) {
    return code >> 1 ^ (0 - (code & 1));
}

static inline uint64_t read_signed(Reader *reader) {
    return unzigzag(read_varint(reader));
}

/* Returns an array on a cache line, which lasts until `release_since`; or NULL after a failure. */
static inline void *borrow(Reader *reader, uint64_t count, size_t itemsize) {
    const size_t line = 64, extra = sizeof(Scratch) + line;
    if (reader->status) return NULL;
    const bool fits = count <= (SIZE_MAX - extra) / itemsize;
    Scratch *scratch = fits ? SKQ_MALLOC((size_t)count * itemsize + extra) : NULL;
    if (!scratch) return fail(reader, SKQ_OUT_OF_MEMORY), NULL;
    scratch->previous = reader->scratch;
    reader->scratch = scratch;
    return (char *)(scratch + 1) + (0 - (uintptr_t)(scratch + 1)) % line;
}

static inline void *borrow_zeros(Reader *reader, uint64_t count, size_t itemsize) {
    void *array = borrow(reader, count, itemsize);
    return array ? memset(array, 0, (size_t)count * itemsize) : NULL;
}

/* Frees all that was borrowed since `reader->scratch` was `mark`. */
static inline void release_since(Reader *reader, const Scratch *mark) {
    while (reader->scratch != mark) {
        Scratch *latest = reader->scratch;
        reader->scratch = latest->previous;
        SKQ_FREE(latest);
    }
}
