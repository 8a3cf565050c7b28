/* The constants that only tune the encoder. Any of them may change: old bytes still decode. Change
 * the twin's tuning.py with them.
 *
 * They are rough values, and none is an optimum. Each was checked against its neighbours by
 * `benchmarks/kernel_tuning.py`, whose figures are given here: the change in size, on average over
 * 42 real arrays at two bounds and two SQNRs. "Up to" is for the worst array. "At one bit" is for a
 * model's weights and for Gaussian noise at `max_bits=1`. It does not measure time. */
#pragma once

/* tree_growth.h */

/* A split is tried on boxes of this many numbers. Larger ones take longer, and fewer of their rows
 * are at an edge. 256 gives +0.3%, and 1024 -0.5%. It must be from 2 * MIN_TRIAL_WIDTH to 4096. */
static const int TRIAL_SIZE = 512;
/* A box is at least this wide, if the band is, so that it is copied in vectors. Narrower boxes are
 * longer. 1 gives -0.5% but up to +0.9%. 64 is as good on average, but gives up to +4.3%. */
static const int MIN_TRIAL_WIDTH = 16;
/* More trials take longer, and choose more surely. A minimum of 1 costs up to 3.4%. A maximum of 8
 * costs up to 1.4%, and one of 128 gains nothing. */
static const int MIN_TRIALS = 2;
static const int MAX_TRIALS = 32;
/* A split must pay for one more band: its model, and the rows that its forecasts take to settle.
 * 0 gives +0.4%, and 400 +1.5%. */
static const int BITS_PER_BAND = 100;
/* A band is tried from MIN_SPLIT_SIZE + its offset / SPLIT_SIZE_RAMP numbers, or from the policy's
 * `smallest_split` if that is less. This trades size for time. The policy's limit alone gives
 * +4.8%; trying every band of 16 numbers, -0.1%. A MIN_SPLIT_SIZE of 64 costs up to 1.4%. */
static const int MIN_SPLIT_SIZE = 16;
static const int SPLIT_SIZE_RAMP = 16;

/* costs.h */

/* Below this squared magnitude, shrinking numbers further saves little, as they round to 0 anyway.
 * A lower floor leads to more splits. 0.01 gives -0.4% but up to +1.1%, and 0.16 gives +0.7%. */
static const float COST_FLOOR = 0.04f;

/* model_choice.h */

/* Smaller sheets take their first preset unscored, which saves time. 512 gives -0.1%. Scoring no
 * sheet at all is as good on average, but costs up to 1.7%, and 3% to 5% at one bit. */
static const int MIN_SAMPLED_CELLS = 2048;
/* The strip that is scored has MIN_SAMPLE_ROWS, and one more for each CELLS_PER_SAMPLE_ROW. More
 * rows take longer. A minimum of 64 gains under 0.1%. One of 4, or a fixed 16, costs up to 2%.
 */
static const int MIN_SAMPLE_ROWS = 16;
static const int CELLS_PER_SAMPLE_ROW = 1024;
/* The smaller this is, the more a preset is forgiven for outliers. 2 and 12 both give +0.1%. */
static const int TAIL_SHAPE = 5;
/* This is added to forecasts, so that a tiny one earns no more than a table could give it. It
 * matters only where most cells are 0: without it, the weights take 2.8% more at one bit. */
static const float SCORE_FLOOR = 0.05f;

/* trellis_search.h */

/* This much squared error is worth one bit. 0.2 gives +0.3%, and 0.36 the same as this. */
static const float PRICE_OF_A_BIT = 0.28f;
/* Before the search, magnitudes up to this are expected to become 0. 0 gives +0.3%. 1.3 is as good
 * on average, but costs up to 2% at one bit. */
static const float DEAD_ZONE = 1;
/* The ratio is 1 - 1 / (forecast + RATIO_OFFSET). What is over 1 keeps it from 0, where a point
 * would have no finite price. 1.0001 costs up to 0.7%, and 1.2 gives +0.2%. */
static const float RATIO_OFFSET = 1.05f;
/* This scales the shift of targets towards 0, which saves bits and adds error. Completing the
 * square gives 0.5, but that costs 0.1%. 0.15 gives +0.4%, and 0 gives +2%. */
static const float TARGET_SHIFT = 0.3f;
/* The shift is multiplied by 1 + CURVATURE * prior_weight * (r - TYPICAL_RELATIVE_MAGNITUDE), where
 * r is about magnitude / (forecast + 1). This matters for noise at low rates. At one bit, a
 * CURVATURE of 0 or 3.2 costs 1% to 4%, and a typical magnitude of 0 or 1.5 up to 18%. */
static const float CURVATURE = 1.6f;
static const float TYPICAL_RELATIVE_MAGNITUDE = 0.82f;
/* This limit on r is worth at most 0.2%, but without it an outlier in a quiet band could be shifted
 * by half its size. */
static const float MAX_RELATIVE_MAGNITUDE = 4;

/* table_fitting.h */

/* This guesses a stored root's size. The larger, the fewer tables. 1 gives +0.9%, and 6 +0.2%. */
static const int BITS_PER_ROOT = 3;

/* encode.h */

/* More lanes are faster, and their states cost bytes. Always 8 gives -0.4%, and always 32 +2.2%. */
static const int CELLS_FOR_16_LANES = 1 << 13;
static const int CELLS_FOR_32_LANES = 1 << 16;
