/* The loops for any CPU, vectorised as far as the compiler's baseline allows. */
#define BACKEND portable_backend
#include "loops.h"
