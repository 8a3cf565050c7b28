#include "new_dataset.h"

#include <limits.h>
#include <string.h>

enum { UNSUPPORTED = -1 };

static const char UNREADABLE[] = "skquant's filter cannot read the dataset's properties.";

/* The next functions give the word for a type, or UNSUPPORTED. */
static int with_byte_order(const Hdf5 *hdf5, hid_t type, int number) {
    int order = hdf5->H5Tget_order(type);
    bool has_padding = hdf5->H5Tget_precision(type) != 8 * hdf5->H5Tget_size(type);
    if (has_padding || (order != H5T_ORDER_LE && order != H5T_ORDER_BE)) return UNSUPPORTED;
    return number | (order == H5T_ORDER_BE ? BIG_ENDIAN_FLAG : 0);
}

static int describe_integer(const Hdf5 *hdf5, hid_t type) {
    int narrowest = hdf5->H5Tget_sign(type) == H5T_SGN_NONE ? SKQ_UINT8 : SKQ_INT8;
    for (int doublings = 0; doublings < 4; doublings++)
        if (hdf5->H5Tget_size(type) == (size_t)1 << doublings)
            return with_byte_order(hdf5, type, narrowest + doublings);
    return UNSUPPORTED;
}

/* HDF5 allows floats of any layout, such as bfloat16, so the size alone does not tell. */
static int describe_float(const Hdf5 *hdf5, hid_t type) {
    static const struct {
        size_t exponent_bits, mantissa_bits;
        skq_type type;
    } IEEE[] = {{5, 10, SKQ_FLOAT16}, {8, 23, SKQ_FLOAT32}, {11, 52, SKQ_FLOAT64}};
    size_t sign_at, exponent_at, exponent_bits, mantissa_at, mantissa_bits;
    if (hdf5->H5Tget_class(type) != H5T_FLOAT ||
        hdf5->H5Tget_fields(type, &sign_at, &exponent_at, &exponent_bits, &mantissa_at,
                            &mantissa_bits) < 0)
        return UNSUPPORTED;
    for (size_t i = 0; i < sizeof IEEE / sizeof *IEEE; i++)
        if (exponent_bits == IEEE[i].exponent_bits && mantissa_bits == IEEE[i].mantissa_bits &&
            mantissa_at == 0 && exponent_at == mantissa_bits &&
            sign_at == mantissa_bits + exponent_bits &&
            sign_at + 1 == 8 * hdf5->H5Tget_size(type) &&
            hdf5->H5Tget_ebias(type) == ((size_t)1 << (exponent_bits - 1)) - 1)
            return with_byte_order(hdf5, type, IEEE[i].type);
    return UNSUPPORTED;
}

/* For one half of a complex type. Closes `half`. */
static int describe_as_complex(const Hdf5 *hdf5, hid_t half, size_t whole_size) {
    if (half < 0) return UNSUPPORTED;
    int word = 2 * hdf5->H5Tget_size(half) == whole_size ? describe_float(hdf5, half) : UNSUPPORTED;
    hdf5->H5Tclose(half);
    int order = word & BIG_ENDIAN_FLAG;
    if (word == (SKQ_FLOAT32 | order)) return SKQ_COMPLEX64 | order;
    if (word == (SKQ_FLOAT64 | order)) return SKQ_COMPLEX128 | order;
    return UNSUPPORTED;
}

/* h5py stores a complex number as a compound of two floats, "r" and "i". */
static int describe_compound(const Hdf5 *hdf5, hid_t type) {
    if (hdf5->H5Tget_nmembers(type) != 2) return UNSUPPORTED;
    size_t size = hdf5->H5Tget_size(type);
    int words[2];
    for (unsigned member = 0; member < 2; member++) {
        char *name = hdf5->H5Tget_member_name(type, member);
        bool is_half = name && strcmp(name, member ? "i" : "r") == 0 &&
                       hdf5->H5Tget_member_offset(type, member) == member * size / 2;
        hdf5->H5free_memory(name);
        if (!is_half) return UNSUPPORTED;
        words[member] = describe_as_complex(hdf5, hdf5->H5Tget_member_type(type, member), size);
    }
    return words[0] == words[1] ? words[0] : UNSUPPORTED;
}

static int describe_type(const Hdf5 *hdf5, hid_t type) {
    switch (hdf5->H5Tget_class(type)) {
        case H5T_INTEGER:
        case H5T_ENUM: /* HDF5 answers for the integer type beneath it. */
            return describe_integer(hdf5, type);
        case H5T_FLOAT:
            return describe_float(hdf5, type);
        case H5T_COMPLEX:
            return describe_as_complex(hdf5, hdf5->H5Tget_super(type), hdf5->H5Tget_size(type));
        case H5T_COMPOUND:
            return describe_compound(hdf5, type);
        default:
            return UNSUPPORTED;
    }
}

/* Ours must get the values themselves, and what follows must take its bytes for just bytes. */
static const char *check_pipeline(const Hdf5 *hdf5, hid_t properties) {
    int n_filters = hdf5->H5Pget_nfilters(properties);
    for (int place = 0; place < n_filters; place++) {
        int id = hdf5->H5Pget_filter2(properties, place, NULL, NULL, NULL, 0, NULL, NULL);
        if (place == 0 && id != FILTER_ID)
            return "skquant's filter needs the values themselves, but another filter, such as "
                   "shuffle or scale-offset, is in front of it. Turn that one off. If xarray "
                   "inherited it from a file, call drop_encoding() first.";
        if (place > 0 && id != H5Z_FILTER_DEFLATE && id != H5Z_FILTER_SHUFFLE &&
            id != H5Z_FILTER_FLETCHER32)
            return "Only gzip, shuffle and fletcher32 may follow skquant's filter. Another filter "
                   "might take its bytes for values.";
    }
    return n_filters < 1 ? UNREADABLE : NULL;
}

/* Where no fill value is defined, HDF5 pads with zeros. */
static const char *add_fill_value(const Hdf5 *hdf5, hid_t properties, hid_t type,
                                  unsigned words[]) {
    _Alignas(double) uint8_t bytes[LARGEST_ITEM] = {0};
    int status;
    if (hdf5->H5Pfill_value_defined(properties, &status) < 0) return UNREADABLE;
    if (status != H5D_FILL_VALUE_UNDEFINED && hdf5->H5Pget_fill_value(properties, type, bytes) < 0)
        return UNREADABLE;
    for (int i = 0; i < LARGEST_ITEM; i += 4)
        words[AT_FILL_VALUE + i / 4] =
            bytes[i] | bytes[i + 1] << 8 | bytes[i + 2] << 16 | (unsigned)bytes[i + 3] << 24;
    return NULL;
}

/* If the chunk has too many axes to record, its leading ones are merged. */
static const char *add_shape(const Hdf5 *hdf5, hid_t properties, unsigned words[],
                             size_t *n_words) {
    hsize_t lengths[H5S_MAX_RANK];
    int ndim = hdf5->H5Pget_chunk(properties, H5S_MAX_RANK, lengths);
    if (ndim < 1) return UNREADABLE;
    *n_words = AT_SHAPE;
    for (int axis = 0; axis < ndim; axis++) {
        if (axis == 0 || ndim - axis < MOST_CHUNK_AXES) words[(*n_words)++] = 1;
        if (lengths[axis] > UINT_MAX / words[*n_words - 1])
            return "The chunks are too large for skquant's filter. Keep them under 2**32 values.";
        words[*n_words - 1] *= (unsigned)lengths[axis];
    }
    return NULL;
}

const char *describe_dataset(const Hdf5 *hdf5, hid_t properties, hid_t type,
                             unsigned words[MOST_WORDS], size_t *n_words) {
    const char *fault = check_pipeline(hdf5, properties);
    if (fault) return fault;
    /* Parameters that were copied from another dataset describe that one, and are overwritten. */
    *n_words = MOST_WORDS;
    if (hdf5->H5Pget_filter2(properties, 0, NULL, n_words, words, 0, NULL, NULL) < 0)
        return UNREADABLE;
    if ((fault = check_given_words(*n_words, words))) return fault;

    int type_word = describe_type(hdf5, type);
    if (type_word == UNSUPPORTED)
        return "skquant's filter stores only IEEE floats of 16 to 64 bits, complex numbers and "
               "integers, and no text, compound, array or other type. Use gzip for this dataset.";
    if (hdf5->H5Tget_class(type) == H5T_ENUM && !is_lossless(words))
        return "The values of a bool or an enumeration are labels, so skquant's filter takes "
               "them only with max_error=0.";
    words[AT_TYPE] = (unsigned)type_word;
    if ((fault = add_fill_value(hdf5, properties, type, words))) return fault;
    return add_shape(hdf5, properties, words, n_words);
}
