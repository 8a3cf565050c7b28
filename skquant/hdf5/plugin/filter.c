/* The HDF5 filter. It decodes in C. It encodes through Python, once `skquant.hdf5` has handed it
 * an encoder, and otherwise stores a chunk exactly. */
#include <stdlib.h>
#include <string.h>

#include "byte_order.h"
#include "hdf5_api.h"
#include "new_dataset.h"
#include "parameters.h"
#include "raw_chunk.h"
#include "skq.h"

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

/* These two structs have their counterparts in _encoder.py. */
typedef struct {
    const unsigned *words;
    size_t n_words;
    const void *values; /* a chunk in the dataset's byte order */
    void *encoded;      /* from skquant_allocate; stays NULL if the encoder fails */
    size_t encoded_size;
    bool is_answered;  /* stays false if Ctrl-C came before Python could catch it */
    char refusal[512]; /* why a new dataset cannot have the filter; empty if it can */
} Request;

typedef struct {
    void (*check)(Request *request);
    void (*encode)(Request *request);
    void (*report_interruption)(void);
} Encoder;

static const Encoder *volatile python_encoder;

EXPORTED void skquant_set_encoder(const Encoder *encoder) {
    python_encoder = encoder;
}

EXPORTED void *skquant_allocate(size_t size) {
    return malloc(size);
}

static const char *decode_chunk(const ChunkLayout *layout, const void *data, size_t size,
                                void **values) {
    skq_info info;
    skq_status status = skq_inspect(data, size, &info);
    if (status != SKQ_OK) return skq_status_message(status);
    if (info.type != layout->type || info.ndim != layout->ndim ||
        memcmp(info.shape, layout->shape, layout->ndim * sizeof *layout->shape))
        return "The chunk's type or shape is not the dataset's. It is from another dataset.";
    if (!(*values = malloc(layout->size))) return "There is no memory for the decoded chunk.";
    status = skq_decode(data, size, *values, layout->size);
    if (status != SKQ_OK) return skq_status_message(status);
    if (layout->is_big_endian != is_host_big_endian())
        swap_bytes(*values, layout->size, layout->component_size);
    return NULL;
}

/* HDF5 is never told of the encoder's failure. It encodes most chunks while it closes a dataset,
 * where h5py ignores an error, and then crashes and leaves the whole file unreadable. So the chunk
 * is stored exactly, and Python raises the error once HDF5 has returned. */
static const char *encode_chunk(const ChunkLayout *layout, Request *request, size_t size) {
    if (size != layout->size) return "The chunk's size is not the one that the dataset recorded.";
    const Encoder *encoder = python_encoder;
    if (encoder) {
        encoder->encode(request);
        if (!request->is_answered) encoder->report_interruption();
    }
    if (!request->encoded)
        request->encoded = write_raw_chunk(layout, request->values, &request->encoded_size);
    return request->encoded ? NULL : "There is no memory for the encoded chunk.";
}

/* Replaces the buffer, and returns its new size; or leaves it as it is, and returns 0. */
static size_t filter(unsigned flags, size_t n_words, const unsigned words[], size_t size,
                     size_t *capacity, void **buffer) {
    const bool is_reading = flags & H5Z_FLAG_REVERSE;
    /* The filter is still optional only if `set_local` never saw the dataset, as with
     * variable-length text. HDF5 then stores the chunk as it is, and notes that it did. */
    if (!is_reading && flags & H5Z_FLAG_OPTIONAL) return 0;

    ChunkLayout layout;
    void *result = NULL;
    size_t result_size = 0;
    const char *fault = read_layout(n_words, words, &layout);
    if (!fault && is_reading) {
        fault = decode_chunk(&layout, *buffer, size, &result);
        result_size = layout.size;
    } else if (!fault) {
        Request request = {.words = words, .n_words = n_words, .values = *buffer};
        fault = encode_chunk(&layout, &request, size);
        result = request.encoded;
        result_size = request.encoded_size;
    }
    if (fault) {
        free(result);
        report_error(CALLER(), fault);
        return 0;
    }
    free(*buffer);
    *buffer = result;
    return *capacity = result_size;
}

static const char *ask_encoder(Request *request) {
    const Encoder *encoder = python_encoder;
    if (!encoder) return NULL;
    encoder->check(request);
    if (!request->is_answered) return "skquant's filter was interrupted.";
    return *request->refusal ? request->refusal : NULL;
}

/* HDF5 calls this for each new dataset. h5py has marked the filter as optional, with which HDF5
 * would write a chunk past it in silence, so it becomes mandatory here. */
static herr_t set_local(hid_t properties, hid_t type, hid_t space) {
    (void)space;
    Hdf5 hdf5;
    unsigned words[MOST_WORDS];
    Request request = {.words = words};
    const char *fault = "skquant's filter needs HDF5 1.10 or newer, with its functions exported.";
    if (find_hdf5(CALLER(), &hdf5))
        fault = describe_dataset(&hdf5, properties, type, words, &request.n_words);
    if (!fault) fault = ask_encoder(&request);
    if (fault) {
        report_error(CALLER(), fault);
        return -1;
    }
    return hdf5.H5Pmodify_filter(properties, FILTER_ID, H5Z_FLAG_MANDATORY, request.n_words, words);
}

EXPORTED int H5PLget_plugin_type(void) {
    return H5PL_TYPE_FILTER;
}

EXPORTED const void *H5PLget_plugin_info(void) {
    static const H5Z_class2_t description = {
        .version = H5Z_CLASS_T_VERS,
        .id = FILTER_ID,
        .encoder_present = true,
        .decoder_present = true,
        .name = "skquant",
        .set_local = set_local,
        .filter = filter,
    };
    return &description;
}
