/* Every hot loop, in plain C that compilers vectorise. Each instruction set's file
 * defines BACKEND and MULTIPLY_ADD, and includes this one. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "kernels.h"

/* A TEMPLATE is copied into each caller, where its constant arguments fold away. */
#ifdef _MSC_VER
#define TEMPLATE static __forceinline
#define NO_UNROLL
#else
#define TEMPLATE static inline __attribute__((always_inline))
/* For a short loop that should be vectorised rather than unrolled. */
#define NO_UNROLL _Pragma("GCC unroll 4")
#endif

#define ALIGNED _Alignas(64)
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* Each file uses those before it. */
#include "tiles.h"
#include "spline.h"
#include "tables.h"
#include "moments.h"
#include "groups.h"

const Backend BACKEND = {
    encode_spline, encode_search, decode, column_sums, quantize_groups, dequantize_groups,
};
