/* An array of the fixed-rate coder: its settings, and the walk over the pages that hold some rows.
 */
#pragma once

#include "../container.h"
#include "page.h"
#include "structure.h"

typedef struct {
    Scheme scheme; /* which points into the two tables */
    float levels[1 << 8], scales[1 << 6];
} PageSettings;

static int read_small_varint(Reader *reader) {
    const uint64_t number = read_varint(reader);
    return number <= GROUP ? (int)number : 0;
}

static bool read_page_settings(Reader *reader, const Container *container, PageSettings *settings) {
    Scheme *scheme = &settings->scheme;
    *scheme = (Scheme){.levels = settings->levels, .scales = settings->scales};
    scheme->bits = read_small_varint(reader);
    scheme->block_size = read_small_varint(reader);
    scheme->index_bits = read_small_varint(reader);
    if (!expect(reader, has_valid_widths(*scheme), "bit width")) return false;
    for (int half = 1 << (scheme->bits - 1), i = 0; i < half; i++) {
        settings->levels[half + i] = float_of((uint32_t)read_fixed(reader, 4));
        settings->levels[half - 1 - i] = -settings->levels[half + i];
    }
    for (int i = 0; i < 1 << scheme->index_bits; i++)
        settings->scales[i] = float_of((uint32_t)read_fixed(reader, 4));
    expect(reader, is_valid_scheme(*scheme), "level or scale");
    expect(reader, !reader->rest.size, "size");
    expect(reader, container->extents[0].type.kind == FLOAT_KIND, "dtype");
    const uint64_t n_pages = ceiling_of_ratio(container->info.n_values, PAGE);
    return expect(reader, container->n_parts == 1 + container->n_components * n_pages,
                  "number of parts");
}

/* Reads part 0, which holds the structure of each component that is not constant. */
static bool read_components(Reader *reader, const Container *container, Scheme scheme,
                            Component *components) {
    const skq_info *info = &container->info;
    if (!open_part(reader, container, &(PartCursor){0}, 0)) return false;
    for (int i = 0; i < container->n_components; i++) {
        const Extent *extent = &container->extents[i];
        components[i] = (Component){.extent = extent};
        components[i].decoding = (Decoding){
            .scheme = scheme,
            .ordinary = ordinary_of(extent),
            .balances = true,
            .padding_start = info->version >= 3 ? info->n_values : UINT64_MAX,
        };
        if (is_constant(extent)) continue;
        components[i].record_size = record_size(scheme);
        /* Once the records are known to be there, the data's size bounds that of the vectors. */
        const uint64_t most_groups = container->parts_size / record_size(scheme);
        if (!expect(reader, ceiling_of_ratio(info->n_values, GROUP) <= most_groups, "shape")) break;
        components[i].decoding.affine = read_structure(reader, info);
    }
    return expect(reader, !reader->rest.size, "vector");
}

static void decode_pages(Reader *reader, const Container *container, const PageSettings *settings,
                         Rows rows) {
    const skq_info *info = &container->info;
    Component components[2];
    if (!read_components(reader, container, settings->scheme, components)) return;
    const uint64_t row_size = info->n_values / (info->ndim ? info->shape[0] : 1);
    const uint64_t start = rows.first * row_size, stop = start + rows.count * row_size;
    const Scratch *mark = reader->scratch;
    PartCursor cursor = {0};
    for (uint64_t number = start / PAGE; number * PAGE < stop; number++) {
        const uint64_t page_start = number * PAGE, from = start > page_start ? start : page_start;
        const int n_groups =
            (int)ceiling_of_ratio(min_int64(info->n_values - page_start, PAGE), GROUP);
        for (int i = 0; i < container->n_components; i++) {
            const Component *component = &components[i];
            const size_t records_size = n_groups * component->record_size;
            open_part(reader, container, &cursor, 1 + number * container->n_components + i);
            expect(reader, records_size <= reader->rest.size, "page size");
            double hole_values[MOST_HOLE_KINDS];
            Page page = {.component = component, .first_group = page_start / GROUP};
            page.records = read_bytes(reader, records_size).data;
            page.mask = read_page_mask(reader, component->extent, n_groups, hole_values);
            if (reader->status) return;
            char *out =
                rows.out + (from - start) * info->itemsize + i * component->extent->type.itemsize;
            decode_positions(reader, page, (int)(from - page_start),
                             (int)min_int64(stop - page_start, PAGE), out, info->itemsize);
            release_since(reader, mark);
        }
    }
}
