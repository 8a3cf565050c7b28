/* The loops for any CPU, vectorised as far as the compiler's baseline allows. */
#define BACKEND portable_backend
#define DECODER_LOOPS skq_portable_loops
#include "loops.h"
