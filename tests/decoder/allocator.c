/* An allocator that counts what is not freed, and can be made to fail. */
#include <stdlib.h>

long n_allocated, allocations_left = -1;

void *counting_malloc(size_t size) {
    void *memory = allocations_left-- == 0 ? NULL : malloc(size);
    n_allocated += memory != NULL;
    return memory;
}

void counting_free(void *memory) {
    n_allocated--;
    free(memory);
}
