/* Every hot loop, in plain C that compilers vectorise. Each instruction set's file
 * defines BACKEND and MULTIPLY_ADD, and includes this one. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "kernels.h"

/* A TEMPLATE is copied into each caller, where its constant arguments fold away. */
#ifdef _MSC_VER
#define TEMPLATE static __forceinline
#else
#define TEMPLATE static inline __attribute__((always_inline))
#endif

#define ALIGNED _Alignas(64)
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#include "tiles.h"

#include "moments.h"
#include "spline.h"
#include "tables.h"

const Backend BACKEND = {
    encode_spline, encode_search, decode, column_sums,
};
