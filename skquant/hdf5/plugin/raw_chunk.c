#include "exact_floats.h"

#include "raw_chunk.h"

#include "byte_order.h"

/* The tiling is the decoder's, so that the two cannot disagree. The rest of it goes unused here. */
#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-function"
#endif
#include "tiles/array.h"

enum { WRITTEN_VERSION = 3, MAX_ERROR_TARGET = 0 };
/* Twice what five axes and two components of float64 take. */
enum { LONGEST_HEADER = 256 };

/* The next functions write at `at`, and return where they stopped. */
static uint8_t *put_fixed(uint8_t *at, uint64_t number, int size) {
    for (int i = 0; i < size; i++) *at++ = (uint8_t)(number >> 8 * i);
    return at;
}

static uint8_t *put_varint(uint8_t *at, uint64_t number) {
    for (; number >= 0x80; number >>= 7) *at++ = (uint8_t)(number | 0x80);
    *at++ = (uint8_t)number;
    return at;
}

static uint8_t *put_range(uint8_t *at, const Extent *extent) {
    const bool is_empty = !is_finite_value(extent->type, extent->low);
    at = put_fixed(at, is_empty ? 0 : extent->low, extent->type.itemsize);
    return put_fixed(at, is_empty ? 0 : extent->high, extent->type.itemsize);
}

static uint8_t *put_header(uint8_t *const header, const ChunkLayout *layout, size_t n_parts,
                           const Extent extents[], const Crc32 *crc) {
    memcpy(header, "\x89SKQ\r\n\x1a\n", SIGNATURE_SIZE);
    uint8_t *const size_field = put_fixed(header + SIGNATURE_SIZE, WRITTEN_VERSION, 2);
    uint8_t *at = put_varint(header + OPENING_SIZE, VARIABLE_RATE);
    at = put_varint(at, n_parts);
    at = put_varint(at, layout->type);
    at = put_varint(at, layout->ndim);
    for (int axis = 0; axis < layout->ndim; axis++) at = put_varint(at, layout->shape[axis]);
    for (int i = 0; i < layout->n_components; i++)
        at = put_range(put_varint(at, 0 /* markers */), &extents[i]);
    at = put_fixed(put_varint(at, MAX_ERROR_TARGET), 0 /* as a float64 */, 8);
    for (int i = 0; i < layout->n_components; i++) at = put_range(at, &extents[i]);
    put_fixed(size_field, at - header + CHECKSUM_SIZE, 2);
    return put_fixed(at, crc32_of(crc, header, at - header), CHECKSUM_SIZE);
}

/* Copies one component of a tile out of the chunk, in coded order and little-endian. */
static uint8_t *put_tile(uint8_t *at, const ChunkLayout *layout, const Destination *tile) {
    int axes[SKQ_MAX_NDIM];
    CopyAxis copies[MOST_CHUNK_AXES];
    const int n_axes = list_coded_axes(tile, axes);
    ptrdiff_t size = layout->component_size;
    for (int i = n_axes - 1; i >= 0; i--) {
        copies[i] = (CopyAxis){.length = tile->shape[axes[i]],
                               .from_stride = tile->strides[axes[i]],
                               .to_stride = size};
        size *= copies[i].length;
    }
    copy_box(layout->component_size, copies, n_axes, tile->out, (char *)at);
    if (layout->is_big_endian) swap_bytes(at, size, layout->component_size);
    return at + size;
}

/* The range starts as the first value, so `low` is not finite until a finite one has come. */
static void widen_extent(Extent *extent, const uint8_t *start, const uint8_t *stop, bool is_first) {
    const Type type = extent->type;
    if (is_first) extent->low = extent->high = little_endian(start, type.itemsize);
    for (const uint8_t *at = start; at < stop; at += type.itemsize) {
        const uint64_t bits = little_endian(at, type.itemsize);
        if (!is_finite_value(type, bits)) continue;
        if (!is_finite_value(type, extent->low)) extent->low = extent->high = bits;
        if (is_at_most(type, bits, extent->low)) extent->low = bits;
        if (is_at_most(type, extent->high, bits)) extent->high = bits;
    }
}

void *write_raw_chunk(const ChunkLayout *layout, const void *values, size_t *size) {
    const int itemsize = layout->component_size * layout->n_components;
    skq_info info = {.ndim = layout->ndim, .n_values = layout->size / itemsize};
    memcpy(info.shape, layout->shape, layout->ndim * sizeof *layout->shape);
    Tiling tiling;
    plan_tiling(&info, &tiling);
    const size_t n_parts = tiling.n_tiles * layout->n_components;

    const TypeKind kind = layout->type >= SKQ_UINT8  ? UNSIGNED_KIND
                          : layout->type >= SKQ_INT8 ? SIGNED_KIND
                                                     : FLOAT_KIND;
    const Type type = {.kind = kind, .itemsize = layout->component_size};
    Extent extents[2] = {{.type = type}, {.type = type}};
    Crc32 crc;
    start_crc32(&crc);
    uint8_t *const data = malloc(LONGEST_HEADER + n_parts * INDEX_ENTRY_SIZE + layout->size);
    if (!data) return NULL;
    /* The header is written again once the ranges are known, which does not change its size. */
    uint8_t *entry = put_header(data, layout, n_parts, extents, &crc);
    uint8_t *part = entry + n_parts * INDEX_ENTRY_SIZE;

    Destination tile = {.ndim = tiling.ndim};
    tile.strides[tile.ndim - 1] = itemsize;
    for (int axis = tile.ndim - 1; axis > 0; axis--)
        tile.strides[axis - 1] = tile.strides[axis] * (ptrdiff_t)tiling.shape[axis];
    for (uint64_t number = 0; number < tiling.n_tiles; number++) {
        aim_at_tile(&tiling, number, (Rows){0, tiling.shape[0], (char *)values}, &tile);
        for (int i = 0; i < layout->n_components; i++, tile.out += type.itemsize) {
            uint8_t *const end = put_tile(part, layout, &tile);
            widen_extent(&extents[i], part, end, number == 0);
            entry = put_fixed(entry, end - part, 4);
            entry = put_fixed(entry, crc32_of(&crc, part, end - part), CHECKSUM_SIZE);
            part = end;
        }
    }
    put_header(data, layout, n_parts, extents, &crc);
    *size = part - data;
    return data;
}
