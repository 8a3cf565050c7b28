/* The loops for any CPU, vectorised as far as the compiler's baseline allows. */
#define BACKEND portable_backend
#define MULTIPLY_ADD(a, b, c) ((a) * (b) + (c))
#include "loops.h"
