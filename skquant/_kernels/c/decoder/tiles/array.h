/* An array of the variable-rate coder: its settings, its tiling, and the walk over the tiles that
 * hold some rows. */
#pragma once

#include "../container.h"
#include "tile.h"

/* The targets from FIRST_TARGET_OF_TWO on record two numbers. None plays a part in decoding. */
enum { FIRST_TARGET_OF_TWO = 3, N_TARGETS = 5 };

/* The last axis is halved as if it were this many times shorter. */
enum { LAST_AXIS_DISCOUNT = 4 };

typedef struct {
    int ndim; /* at least 1 */
    uint64_t shape[SKQ_MAX_NDIM], counts[SKQ_MAX_NDIM], n_tiles;
} Tiling;

typedef struct {
    Extent clamps[2];
    Tiling tiling;
} TileSettings;

/* Halves the longest side until a tile is small enough. */
static void plan_tiling(const skq_info *info, Tiling *tiling) {
    tiling->ndim = max_int32(info->ndim, 1);
    for (int axis = 0; axis < tiling->ndim; axis++)
        tiling->shape[axis] = info->ndim ? info->shape[axis] : 1, tiling->counts[axis] = 1;
    tiling->n_tiles = 0;
    while (info->n_values) {
        uint64_t tile_size = 1, longest = 0;
        int halved = 0;
        tiling->n_tiles = 1;
        for (int axis = 0; axis < tiling->ndim; axis++) {
            uint64_t side = ceiling_of_ratio(tiling->shape[axis], tiling->counts[axis]);
            tile_size *= side, tiling->n_tiles *= tiling->counts[axis];
            if (axis == tiling->ndim - 1) side = ceiling_of_ratio(side, LAST_AXIS_DISCOUNT);
            if (side > longest) longest = side, halved = axis;
        }
        if (tile_size <= MAX_TILE_SIZE) return;
        tiling->counts[halved] = min_int64(2 * tiling->counts[halved], tiling->shape[halved]);
    }
}

/* Returns `place * length / count`, in a form that cannot overflow for fewer than 2^32 tiles. */
static uint64_t tile_start(const Tiling *tiling, int axis, uint64_t place) {
    const uint64_t length = tiling->shape[axis], count = tiling->counts[axis];
    return place * (length / count) + place * (length % count) / count;
}

static bool read_tile_settings(Reader *reader, const Container *container, TileSettings *settings) {
    const uint64_t target = read_varint(reader);
    expect(reader, target < N_TARGETS, "target");
    for (int i = 0; i < (target < FIRST_TARGET_OF_TWO ? 1 : 2); i++) {
        const double number = read_float64(reader);
        expect(reader, 0 <= number && number < INFINITY, "target");
    }
    for (int i = 0; i < container->n_components; i++) {
        const Extent *extent = &container->extents[i];
        Extent *clamp = &settings->clamps[i];
        *clamp = *extent;
        clamp->low = read_finite(reader, extent->type);
        clamp->high = read_finite(reader, extent->type);
        expect(reader, is_in_range(extent, clamp->low) && is_in_range(extent, clamp->high),
               "range");
        expect(reader, is_at_most(extent->type, clamp->low, clamp->high), "range");
    }
    expect(reader, !reader->rest.size, "size");
    plan_tiling(&container->info, &settings->tiling);
    const uint64_t n_tiles = settings->tiling.n_tiles;
    return expect(reader,
                  n_tiles <= UINT32_MAX && container->n_parts == n_tiles * container->n_components,
                  "number of parts");
}

/* Fills in where a tile's share of the rows goes. The strides must be set. Returns false if it has
 * no share. */
static bool aim_at_tile(const Tiling *tiling, uint64_t number, Rows rows, Destination *to) {
    size_t offset = 0;
    for (int axis = tiling->ndim - 1; axis >= 0; number /= tiling->counts[axis--]) {
        const uint64_t place = number % tiling->counts[axis];
        const uint64_t start = tile_start(tiling, axis, place);
        const uint64_t stop = tile_start(tiling, axis, place + 1);
        to->shape[axis] = (int)(stop - start);
        if (axis > 0) {
            offset += (size_t)start * to->strides[axis];
            continue;
        }
        const uint64_t first = max_int64(start, rows.first);
        const uint64_t end = min_int64(stop, rows.first + rows.count);
        if (first >= end) return false;
        to->first_row = (int)(first - start), to->n_rows = (int)(end - first);
        offset += (size_t)(first - rows.first) * to->strides[0];
    }
    to->out = rows.out + offset;
    return true;
}

static void decode_tiles(Reader *reader, const Container *container, const TileSettings *settings,
                         Rows rows) {
    const Tiling *tiling = &settings->tiling;
    Destination to = {.ndim = tiling->ndim};
    to.strides[to.ndim - 1] = container->info.itemsize;
    for (int axis = to.ndim - 1; axis > 0; axis--)
        to.strides[axis - 1] = to.strides[axis] * (ptrdiff_t)tiling->shape[axis];
    PartCursor cursor = {0};
    for (uint64_t number = 0; number < tiling->n_tiles; number++) {
        if (!aim_at_tile(tiling, number, rows, &to)) continue;
        for (int i = 0; i < container->n_components; i++) {
            if (!open_part(reader, container, &cursor, number * container->n_components + i))
                return;
            decode_tile(reader, &settings->clamps[i], &to);
            to.out += settings->clamps[i].type.itemsize;
        }
    }
}
