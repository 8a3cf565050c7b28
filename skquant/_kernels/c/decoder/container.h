/* The header, the index and the parts, which are the same for both coders. */
#pragma once

#include "crc32.h"
#include "values.h"

enum { FIXED_RATE, VARIABLE_RATE };
enum { OLDEST_VERSION = 2, NEWEST_VERSION = 3 };
enum { SIGNATURE_SIZE = 8, OPENING_SIZE = 12, CHECKSUM_SIZE = 4, INDEX_ENTRY_SIZE = 8 };

typedef struct {
    skq_info info;
    uint64_t coder, n_parts;
    int n_components;
    Extent extents[2];
    const uint8_t *index, *parts;
    size_t parts_size;
    Crc32 crc;
} Container;

/* The rows that a caller wants, and where the first of them goes. */
typedef struct {
    uint64_t first, count;
    char *out;
} Rows;

static uint64_t ceiling_of_ratio(uint64_t dividend, uint64_t divisor) {
    return (dividend + divisor - 1) / divisor;
}

static bool has_checksum(const Container *container, Bytes bytes, const uint8_t *checksum) {
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
    return true; /* A fuzzer would never get past this. */
#endif
    return crc32_of(&container->crc, bytes.data, bytes.size) ==
           little_endian(checksum, CHECKSUM_SIZE);
}

/* Verifies the header, and points the reader at the fields between its size and its checksum. */
static bool open_envelope(Reader *reader, const uint8_t *data, size_t size, Container *container) {
    for (size_t i = 0; i < size && i < SIGNATURE_SIZE; i++)
        if (data[i] != (uint8_t) "\x89SKQ\r\n\x1a\n"[i]) return fail(reader, SKQ_NOT_AN_ARRAY);
    if (size < OPENING_SIZE) return fail(reader, SKQ_TRUNCATED);
    const int version = container->info.version = (int)little_endian(data + SIGNATURE_SIZE, 2);
    const size_t header_size = (size_t)little_endian(data + SIGNATURE_SIZE + 2, 2);
    if (header_size > size) return fail(reader, SKQ_TRUNCATED);
    if (header_size < OPENING_SIZE + CHECKSUM_SIZE) return fail(reader, SKQ_DAMAGED);
    const Bytes sealed = {data, header_size - CHECKSUM_SIZE};
    if (!has_checksum(container, sealed, data + sealed.size)) return fail(reader, SKQ_DAMAGED);
    if (version < OLDEST_VERSION || version > NEWEST_VERSION) return fail(reader, SKQ_UNSUPPORTED);
    reader->rest = (Bytes){data + OPENING_SIZE, sealed.size - OPENING_SIZE};
    container->index = data + header_size;
    return true;
}

static uint64_t read_finite(Reader *reader, Type type) {
    const uint64_t bits = read_fixed(reader, type.itemsize);
    expect(reader, is_finite_value(type, bits), "range or marker");
    return bits;
}

static bool read_extent(Reader *reader, Type type, Extent *extent) {
    const uint64_t n_markers = read_varint(reader);
    if (!expect(reader, n_markers <= MOST_MARKERS, "number of markers")) return false;
    extent->type = type, extent->n_markers = (int)n_markers;
    extent->low = read_finite(reader, type);
    extent->high = read_finite(reader, type);
    for (int i = 0; i < extent->n_markers; i++) extent->markers[i] = read_finite(reader, type);
    return expect(reader, is_at_most(type, extent->low, extent->high), "range or marker");
}

/* The lengths that are not 0 must multiply to less than 2^59, so no size in bytes overflows. */
static bool read_shape(Reader *reader, skq_info *info) {
    const uint64_t ndim = read_varint(reader);
    if (!expect(reader, ndim <= SKQ_MAX_NDIM, "shape")) return false;
    info->ndim = (int)ndim, info->n_values = 1;
    uint64_t longest = ((uint64_t)1 << 59) - 1;
    for (int axis = 0; axis < info->ndim; axis++) {
        const uint64_t length = info->shape[axis] = read_varint(reader);
        if (!expect(reader, length <= longest, "shape")) return false;
        longest /= length ? length : 1;
        info->n_values *= length;
    }
    return true;
}

static bool read_header(Reader *reader, Container *container) {
    static const Type component_types[] = {
        {FLOAT_KIND, 2},    {FLOAT_KIND, 4},    {FLOAT_KIND, 8},    {FLOAT_KIND, 4},
        {FLOAT_KIND, 8},    {BOOL_KIND, 1},     {SIGNED_KIND, 1},   {SIGNED_KIND, 2},
        {SIGNED_KIND, 4},   {SIGNED_KIND, 8},   {UNSIGNED_KIND, 1}, {UNSIGNED_KIND, 2},
        {UNSIGNED_KIND, 4}, {UNSIGNED_KIND, 8},
    };
    skq_info *info = &container->info;
    container->coder = read_varint(reader);
    container->n_parts = read_varint(reader);
    const uint64_t type = read_varint(reader);
    if (!expect(reader, type <= SKQ_UINT64, "dtype") || !read_shape(reader, info)) return false;
    container->n_components = type == SKQ_COMPLEX64 || type == SKQ_COMPLEX128 ? 2 : 1;
    info->type = (skq_type)type;
    info->itemsize = container->n_components * component_types[type].itemsize;
    info->decoded_size = info->n_values * info->itemsize;
    for (int i = 0; i < container->n_components; i++)
        read_extent(reader, component_types[type], &container->extents[i]);
    return !reader->status;
}

static size_t part_size(const Container *container, uint64_t number) {
    return (size_t)little_endian(container->index + number * INDEX_ENTRY_SIZE, 4);
}

/* Reads the header, and checks that the parts end with the data. The reader is left at the coder's
 * settings. */
static bool open_container(Reader *reader, const uint8_t *data, size_t size, Container *container) {
    container->info = (skq_info){0};
    start_crc32(&container->crc);
    if (!open_envelope(reader, data, size, container) || !read_header(reader, container))
        return false;
    size_t left = data + size - container->index;
    if (container->n_parts > left / INDEX_ENTRY_SIZE) return fail(reader, SKQ_TRUNCATED);
    container->parts = container->index + container->n_parts * INDEX_ENTRY_SIZE;
    left = container->parts_size = data + size - container->parts;
    for (uint64_t number = 0; number < container->n_parts; number++) {
        if (part_size(container, number) > left) return fail(reader, SKQ_TRUNCATED);
        left -= part_size(container, number);
    }
    return expect(reader, left == 0, "length");
}

/* The index gives sizes, not places, so parts are found by walking on from an earlier one. */
typedef struct {
    uint64_t number;
    size_t offset;
} PartCursor;

/* Verifies a part at or after the cursor, and points the reader at it. */
static bool open_part(Reader *reader, const Container *container, PartCursor *cursor,
                      uint64_t number) {
    while (cursor->number < number) cursor->offset += part_size(container, cursor->number++);
    reader->rest = (Bytes){container->parts + cursor->offset, part_size(container, number)};
    const uint8_t *checksum = container->index + number * INDEX_ENTRY_SIZE + 4;
    return expect(reader, has_checksum(container, reader->rest, checksum), "checksum");
}
