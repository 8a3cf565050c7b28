/* Looks at a dataset that is being created, since the filter later sees only bytes. */
#pragma once

#include "hdf5_api.h"
#include "parameters.h"

/* Fills `words` with the user's parameters, and the dataset's type, fill value and chunk shape.
 * Returns NULL, or else why the dataset cannot have the filter. */
const char *describe_dataset(const Hdf5 *hdf5, hid_t properties, hid_t type,
                             unsigned words[MOST_WORDS], size_t *n_words);
