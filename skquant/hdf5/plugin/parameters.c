#include "parameters.h"

/* For each of the format's types, in the order of their numbers. */
static const uint8_t COMPONENT_SIZES[] = {2, 4, 8, 4, 8, 1, 1, 2, 4, 8, 1, 2, 4, 8};

const char *check_given_words(size_t n_words, const unsigned words[]) {
    if (n_words > AT_VERSION && words[AT_VERSION] > PARAMETERS_VERSION)
        return "The parameters of skquant's filter are of a newer version. Upgrade skquant.";
    if (n_words < N_GIVEN_WORDS || words[AT_VERSION] != PARAMETERS_VERSION ||
        (words[AT_MODE] & ~(unsigned)LOSSY_INTEGERS_FLAG) > MODE_RTOL)
        return "skquant's filter needs the parameters that skquant.hdf5.Quantize gives.";
    return NULL;
}

const char *read_layout(size_t n_words, const unsigned words[], ChunkLayout *layout) {
    const char *damaged = "The parameters of skquant's filter are damaged.";
    const char *fault = check_given_words(n_words, words);
    if (fault) return fault;
    if (n_words <= AT_SHAPE || n_words > MOST_WORDS) return damaged;
    unsigned type = words[AT_TYPE] & ~(unsigned)BIG_ENDIAN_FLAG;
    if (type >= sizeof COMPONENT_SIZES || type == SKQ_BOOL) return damaged;

    *layout = (ChunkLayout){
        .type = (skq_type)type,
        .is_big_endian = words[AT_TYPE] & BIG_ENDIAN_FLAG,
        .ndim = (int)(n_words - AT_SHAPE),
        .component_size = COMPONENT_SIZES[type],
        .n_components = type == SKQ_COMPLEX64 || type == SKQ_COMPLEX128 ? 2 : 1,
    };
    layout->size = layout->component_size * layout->n_components;
    for (int axis = 0; axis < layout->ndim; axis++) {
        unsigned length = words[AT_SHAPE + axis];
        /* The other half of the address space leaves room for a header. */
        if (length == 0 || length > SIZE_MAX / 2 / layout->size) return damaged;
        layout->shape[axis] = length;
        layout->size *= length;
    }
    return NULL;
}

bool is_lossless(const unsigned words[]) {
    return (words[AT_MODE] & ~(unsigned)LOSSY_INTEGERS_FLAG) == MODE_MAX_ERROR &&
           words[AT_TARGET] == 0 && words[AT_TARGET + 1] == 0;
}
