/* A kernel's scratch arrays, carved from one allocation, so that only one call can fail. Carve
 * them once from an empty arena to learn their size, open the arena, and carve them again. */
#pragma once

#include "../allocator.h"
#include "../types.h"

typedef struct {
    char *memory; /* NULL until the arena is opened; its user frees it */
    size_t used;
} Arena;

/* Returns the next array, which starts on a cache line; or NULL if the arena is not open yet. */
static inline void *carve(Arena *arena, int64_t count, size_t itemsize) {
    const size_t at = arena->used;
    arena->used += (count * itemsize + 63) / 64 * 64;
    return arena->memory ? arena->memory + at : NULL;
}

/* Allocates what has been carved so far, and starts again. Returns whether there was memory. */
static inline bool open_arena(Arena *arena) {
    arena->memory = SKQ_MALLOC(arena->used + 64);
    arena->used = -(uintptr_t)arena->memory % 64;
    return arena->memory;
}
