/* The functions of skq.h. The headers that do the work follow the pages of the format:
 *
 *     container.h    the header, the index and the checksums     docs/format.md
 *     pages/         the fixed-rate coder                        docs/format.md
 *     tiles/         the variable-rate coder                     docs/format-tiles.md
 *
 * They parse and check the bytes, and leave the arithmetic to the loops that loops.h lists. Their
 * twins are the Python readers in skquant/_arrays/, which have the same names. */
#include "exact_floats.h"

#include "../cpu.h"
#include "pages/array.h"
#include "tiles/array.h"

/* Asking the CPU is slow in a virtual machine, so the answer is kept. Threads that race to ask all
 * store the same one. */
static const DecoderLoops *fastest_loops(void) {
#if defined(HAVE_X86_BACKENDS) && !defined(SKQ_PORTABLE)
    static const DecoderLoops *chosen;
    const DecoderLoops *loops = __atomic_load_n(&chosen, __ATOMIC_RELAXED);
    if (loops) return loops;
    loops = runs_avx2() ? &skq_avx2_loops : &skq_portable_loops;
    __atomic_store_n(&chosen, loops, __ATOMIC_RELAXED);
    return loops;
#else
    return &skq_portable_loops;
#endif
}

/* An array whose header has been read. Its coder decides which of the last two is in use. */
typedef struct {
    Container container;
    PageSettings pages;
    TileSettings tiles;
} OpenArray;

static bool open_array(Reader *reader, const void *data, size_t size, OpenArray *array) {
    if (!data && size) return fail(reader, SKQ_BAD_ARGUMENT);
    if (!open_container(reader, data, size, &array->container)) return false;
    switch (array->container.coder) {
        case FIXED_RATE:
            return read_page_settings(reader, &array->container, &array->pages);
        case VARIABLE_RATE:
            return read_tile_settings(reader, &array->container, &array->tiles);
        default:
            return fail(reader, SKQ_UNSUPPORTED);
    }
}

static uint64_t count_rows(const skq_info *info) {
    return info->ndim ? info->shape[0] : 1;
}

static skq_status decode_open_array(Reader *reader, const OpenArray *array, Rows rows,
                                    size_t out_size) {
    const Container *container = &array->container;
    const uint64_t n_rows = count_rows(&container->info);
    if (rows.first > n_rows || rows.count > n_rows - rows.first) return SKQ_BAD_ARGUMENT;
    if (!rows.count || !container->info.n_values) return SKQ_OK;
    if (container->info.decoded_size / n_rows * rows.count > out_size) return SKQ_SMALL_OUTPUT;
    if (!rows.out) return SKQ_BAD_ARGUMENT;

    reader->loops = fastest_loops();
    if (container->coder == FIXED_RATE)
        decode_pages(reader, container, &array->pages, rows);
    else
        decode_tiles(reader, container, &array->tiles, rows);
    release_since(reader, NULL);
    return reader->status;
}

skq_status skq_inspect(const void *data, size_t size, skq_info *info) {
    Reader reader = {0};
    OpenArray array;
    if (!info) return SKQ_BAD_ARGUMENT;
    *info = open_array(&reader, data, size, &array) ? array.container.info : (skq_info){0};
    return reader.status;
}

skq_status skq_decode(const void *data, size_t size, void *out, size_t out_size) {
    Reader reader = {0};
    OpenArray array;
    if (!open_array(&reader, data, size, &array)) return reader.status;
    const Rows rows = {0, count_rows(&array.container.info), out};
    return decode_open_array(&reader, &array, rows, out_size);
}

skq_status skq_decode_rows(const void *data, size_t size, uint64_t first, uint64_t count, void *out,
                           size_t out_size) {
    Reader reader = {0};
    OpenArray array;
    if (!open_array(&reader, data, size, &array)) return reader.status;
    return decode_open_array(&reader, &array, (Rows){first, count, out}, out_size);
}

const char *skq_status_message(skq_status status) {
    switch (status) {
        case SKQ_OK:
            return "No error.";
        case SKQ_NOT_AN_ARRAY:
            return "The data is not a skquant array: it does not start with the signature.";
        case SKQ_UNSUPPORTED:
            return "The data is in format version 1, which only the Python package reads, or it "
                   "is newer than this decoder.";
        case SKQ_TRUNCATED:
            return "The data is truncated or damaged: it ends too soon.";
        case SKQ_DAMAGED:
            return "The data is damaged, or has trailing bytes.";
        case SKQ_BAD_ARGUMENT:
            return "A pointer is null, or the rows are not in the array.";
        case SKQ_SMALL_OUTPUT:
            return "The output buffer is too small for the values.";
        case SKQ_OUT_OF_MEMORY:
            return "There is not enough memory.";
    }
    return "The status is unknown.";
}
