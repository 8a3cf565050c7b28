/* The wavelet filters, as lifting steps. A step adds to every other number a weight times the sum
 * of its two neighbours along the axis:
 *
 *     the band      x0      x1      x2      x3      x4
 *                   | \     |     / | \     |     / |
 *     step 0        |  `--> d0 <-'  |  `--> d1 <-'  |     odd places, which become the high half
 *                   |     / | \     |     / | \     |
 *     step 1        s0 <-'  |  `--> s1 <-'  |  `--> s2    even places, which become the low half
 *
 * Steps 2 and 3 repeat these. Subtracting the same amounts in reverse order undoes them, even if
 * each amount is rounded, and even where holes take the place of neighbours. */
#pragma once

#include "../tree.h"

typedef struct {
    int n_steps;
    float weights[4];
    /* Afterwards the low half is multiplied by this, and the high half divided by it, so that an
     * error in either counts alike. A reversible filter has 1, and rounds each step's amount. */
    float gain;
} Filter;

/* Trellis planes use the first, and reversible planes the others. They are the Cohen-Daubechies-
 * Feauveau 9/7 wavelet, LeGall's 5/3, the first step of the 5/3 alone, and the 9/7 again. */
enum { SCALED_9_7, REVERSIBLE_5_3, REVERSIBLE_PREDICTION, REVERSIBLE_9_7 };
static const Filter FILTERS[N_FILTERS] = {
    {4, {-1.586134342f, -0.05298011857f, 0.8829110755f, 0.4435068520f}, 1.149604399f},
    {2, {-0.5f, 0.25f}, 1},
    {1, {-0.5f}, 1},
    {4, {-1.586134342f, -0.05298011857f, 0.8829110755f, 0.4435068520f}, 1},
};

/* No filter changes a number because of one that is further away than this. */
enum { FILTER_REACH = 4 };

/* Returns what a step adds to a number whose neighbours are `a` and `b`. A neighbour that is NaN
 * takes the other's value, and two give 0. Without `has_holes`, neither may be NaN. */
TEMPLATE float lifting_amount(float a, float b, float weight, bool rounds, bool has_holes) {
    const float sum = has_holes ? (a == a ? a : b) + (b == b ? b : a) : a + b;
    const float amount = weight * (has_holes ? either(sum == sum, sum, 0) : sum);
    return rounds ? round_to_even(amount) : amount;
}

/* A band as seen along one axis: `count` matrices, its slabs, of `length` rows and `width` columns.
 * The axis runs down the columns, so a step adds whole rows. */
typedef struct {
    int count, length, width;
} Slabs;

static inline Slabs slabs_along(Subband band, int axis) {
    Slabs slabs = {1, band.shape[axis], 1};
    for (int before = 0; before < axis; before++) slabs.count *= band.shape[before];
    slabs.width = band.size / (slabs.count * slabs.length);
    return slabs;
}
