/* Stores a chunk without an encoder: as an array of raw tiles, which loses and saves nothing. */
#pragma once

#include "parameters.h"

/* Returns memory from malloc, or NULL if there is none. */
void *write_raw_chunk(const ChunkLayout *layout, const void *values, size_t *size);
