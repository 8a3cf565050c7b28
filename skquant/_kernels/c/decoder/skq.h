/* Decodes the arrays that skquant stores: format versions 2 and 3, in every mode and of every type,
 * to the same bits as in Python. Compile the .c files of this folder with your program, and link
 * the maths library. The manual's page is docs/c-decoder.md.
 *
 * Every function may be called from any thread, and returns a status whatever the bytes hold. None
 * keeps memory or a pointer after it returns. To replace `malloc` and `free`, compile with
 * -DSKQ_MALLOC=your_malloc -DSKQ_FREE=your_free. */
#ifndef SKQ_H
#define SKQ_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The numbers never change, but later releases may add some. */
typedef enum {
    SKQ_OK = 0,
    SKQ_NOT_AN_ARRAY = 1, /* the data does not start with the signature */
    SKQ_UNSUPPORTED = 2,  /* it is of version 1, or of a newer version or coder */
    SKQ_TRUNCATED = 3,    /* it ends too soon */
    SKQ_DAMAGED = 4,      /* it fails a checksum, holds an impossible field, or goes on too long */
    SKQ_BAD_ARGUMENT = 5, /* a pointer is null, or the rows are not in the array */
    SKQ_SMALL_OUTPUT = 6, /* the values do not fit into `out_size` bytes */
    SKQ_OUT_OF_MEMORY = 7
} skq_status;

/* A float16 is given as its 16 bits, a complex number as its real part and then its imaginary
 * part, and a bool as a byte of 0 or 1. */
typedef enum {
    SKQ_FLOAT16 = 0,
    SKQ_FLOAT32 = 1,
    SKQ_FLOAT64 = 2,
    SKQ_COMPLEX64 = 3,
    SKQ_COMPLEX128 = 4,
    SKQ_BOOL = 5,
    SKQ_INT8 = 6,
    SKQ_INT16 = 7,
    SKQ_INT32 = 8,
    SKQ_INT64 = 9,
    SKQ_UINT8 = 10,
    SKQ_UINT16 = 11,
    SKQ_UINT32 = 12,
    SKQ_UINT64 = 13
} skq_type;

#define SKQ_MAX_NDIM 64

typedef struct {
    int version; /* of the format */
    skq_type type;
    int itemsize; /* the bytes of one value */
    int ndim;
    uint64_t shape[SKQ_MAX_NDIM]; /* 0 from `ndim` on */
    uint64_t n_values;
    uint64_t decoded_size; /* in bytes: `n_values * itemsize` */
} skq_info;

/* Describes the array that `size` bytes hold. It verifies the header and the length of the data,
 * but reads no values. A few bytes can describe a huge array, so look at `decoded_size` before you
 * allocate it. After a failure, `info` is all zeros. */
skq_status skq_inspect(const void *data, size_t size, skq_info *info);

/* Writes all the values to `out`, in C order and in this machine's byte order. Neither buffer needs
 * to be aligned, and they must not overlap. After a failure, `out` may be partly written. */
skq_status skq_decode(const void *data, size_t size, void *out, size_t out_size);

/* The same for `count` rows from row `first`, along the first axis. It reads and verifies only the
 * parts that hold them. An array without axes counts as one row. */
skq_status skq_decode_rows(const void *data, size_t size, uint64_t first, uint64_t count, void *out,
                           size_t out_size);

/* Returns a sentence that describes the status. It is a constant, and is not to be freed. */
const char *skq_status_message(skq_status status);

#ifdef __cplusplus
}
#endif
#endif
