/* The little of HDF5's interface that the filter needs, as it has been since version 1.10.
 *
 * The plugin is not linked to HDF5, because one process may hold several copies of it: the wheels
 * of h5py and netCDF4 each bring their own. An identifier means something only to the copy that
 * made it, so the functions are looked up in whichever copy is calling. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef int64_t hid_t;
typedef int herr_t;
typedef uint64_t hsize_t;

enum { H5S_MAX_RANK = 32 };
enum { H5T_INTEGER = 0, H5T_FLOAT = 1, H5T_COMPOUND = 6, H5T_ENUM = 8, H5T_COMPLEX = 11 };
enum { H5T_ORDER_LE = 0, H5T_ORDER_BE = 1 };
enum { H5T_SGN_NONE = 0 };
enum { H5D_FILL_VALUE_UNDEFINED = 0 };
enum { H5Z_FLAG_MANDATORY = 0, H5Z_FLAG_OPTIONAL = 1, H5Z_FLAG_REVERSE = 0x100 };
enum { H5Z_FILTER_DEFLATE = 1, H5Z_FILTER_SHUFFLE = 2, H5Z_FILTER_FLETCHER32 = 3 };
enum { H5Z_CLASS_T_VERS = 1, H5PL_TYPE_FILTER = 0, H5E_DEFAULT = 0 };

typedef struct {
    int version, id;
    unsigned encoder_present, decoder_present;
    const char *name;
    int (*can_apply)(hid_t properties, hid_t type, hid_t space);
    herr_t (*set_local)(hid_t properties, hid_t type, hid_t space);
    size_t (*filter)(unsigned flags, size_t n_words, const unsigned words[], size_t size,
                     size_t *capacity, void **buffer);
} H5Z_class2_t;

#define HDF5_FUNCTIONS(F) \
    F(herr_t, H5Epush2, hid_t, const char *, const char *, unsigned, hid_t, hid_t, hid_t, \
      const char *, ...) \
    F(herr_t, H5Pfill_value_defined, hid_t, int *) \
    F(int, H5Pget_chunk, hid_t, int, hsize_t *) \
    F(herr_t, H5Pget_fill_value, hid_t, hid_t, void *) \
    F(int, H5Pget_filter2, hid_t, unsigned, unsigned *, size_t *, unsigned *, size_t, char *, \
      unsigned *) \
    F(int, H5Pget_nfilters, hid_t) \
    F(herr_t, H5Pmodify_filter, hid_t, int, unsigned, size_t, const unsigned *) \
    F(herr_t, H5Tclose, hid_t) \
    F(int, H5Tequal, hid_t, hid_t) \
    F(int, H5Tget_class, hid_t) \
    F(size_t, H5Tget_ebias, hid_t) \
    F(herr_t, H5Tget_fields, hid_t, size_t *, size_t *, size_t *, size_t *, size_t *) \
    F(char *, H5Tget_member_name, hid_t, unsigned) \
    F(size_t, H5Tget_member_offset, hid_t, unsigned) \
    F(hid_t, H5Tget_member_type, hid_t, unsigned) \
    F(int, H5Tget_nmembers, hid_t) \
    F(int, H5Tget_order, hid_t) \
    F(size_t, H5Tget_precision, hid_t) \
    F(int, H5Tget_sign, hid_t) \
    F(size_t, H5Tget_size, hid_t) \
    F(hid_t, H5Tget_super, hid_t) \
    F(herr_t, H5free_memory, void *)

/* One copy of the library. */
typedef struct {
#define DECLARE(result, name, ...) result (*name)(__VA_ARGS__);
    HDF5_FUNCTIONS(DECLARE)
#undef DECLARE
    const hid_t *error_class, *pipeline_error, *bad_value_error;
    herr_t (*H5Eis_paused)(hid_t, bool *); /* NULL in versions that never pause */
} Hdf5;

/* Inside a function that HDF5 calls, this is an address in that copy of HDF5. */
#ifdef _MSC_VER
#include <intrin.h>
#define CALLER() _ReturnAddress()
#else
#define CALLER() __builtin_return_address(0)
#endif

/* False if the code at `caller` does not export all that is needed. */
bool find_hdf5(const void *caller, Hdf5 *hdf5);

/* Puts the reason on the caller's error stack, where h5py and h5dump look for it. HDF5 2 pauses
 * that stack while it filters a chunk, and the reason then goes to standard error. */
void report_error(const void *caller, const char *reason);
