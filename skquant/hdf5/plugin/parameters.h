/* What a dataset records about its filter: HDF5's `cd_values`, which docs/hdf5.md defines.
 * There are at most 16 words, since h5py has room for no more. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "skq.h"

enum { FILTER_ID = 53419, PARAMETERS_VERSION = 1 };

enum {
    /* The user gives these. Each float64 takes two words, the low one first. */
    AT_VERSION = 0,
    AT_MODE = 1,
    AT_TARGET = 2,
    AT_ATOL = 4,
    N_GIVEN_WORDS = 6,
    /* The filter adds these when the dataset is created. */
    AT_TYPE = 6,
    AT_FILL_VALUE = 7,
    AT_SHAPE = 11,
    MOST_WORDS = 16,
};

enum { MODE_BITS, MODE_MAX_ERROR, MODE_RTOL };
enum { LOSSY_INTEGERS_FLAG = 0x100 }; /* beside the mode */
enum { BIG_ENDIAN_FLAG = 0x100 };     /* beside the type */
enum { MOST_CHUNK_AXES = MOST_WORDS - AT_SHAPE, LARGEST_ITEM = 16 };

/* A chunk as HDF5 holds it in memory. */
typedef struct {
    skq_type type;
    bool is_big_endian;
    int ndim;
    uint64_t shape[MOST_CHUNK_AXES];
    int component_size; /* of a real value, or of one half of a complex one */
    int n_components;
    size_t size; /* in bytes */
} ChunkLayout;

/* The next two return NULL, or else what is wrong. */
const char *check_given_words(size_t n_words, const unsigned words[]);
const char *read_layout(size_t n_words, const unsigned words[], ChunkLayout *layout);

bool is_lossless(const unsigned words[]);
