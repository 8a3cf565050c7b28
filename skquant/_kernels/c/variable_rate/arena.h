/* A kernel's scratch arrays, carved from one allocation. Carve once from an empty arena to learn
 * the size, open it, and carve again. */
#pragma once

#include <stdlib.h>

#include "../types.h"

typedef struct {
    char *memory;
    size_t used;
} Arena;

static void *carve(Arena *arena, int64_t count, size_t itemsize) {
    const size_t at = arena->used;
    arena->used += (count * itemsize + 63) / 64 * 64;
    return arena->memory ? arena->memory + at : NULL;
}

static bool open_arena(Arena *arena) {
    arena->memory = malloc(arena->used + 64);
    arena->used = -(uintptr_t)arena->memory % 64;
    return arena->memory;
}
