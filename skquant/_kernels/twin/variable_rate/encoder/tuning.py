"""The constants that only tune the encoder. ``tuning.h`` says what each of them trades."""

import numpy as np

# tree_growth.py
TRIAL_SIZE = 512
MIN_TRIAL_WIDTH = 16
MIN_TRIALS = 2
MAX_TRIALS = 32
BITS_PER_BAND = 100
MIN_SPLIT_SIZE = 16
SPLIT_SIZE_RAMP = 16

# costs.py
COST_FLOOR = np.float32(0.04)

# model_choice.py
MIN_SAMPLED_CELLS = 2048
MIN_SAMPLE_ROWS = 16
CELLS_PER_SAMPLE_ROW = 1024
TAIL_SHAPE = 5
SCORE_FLOOR = np.float32(0.05)

# trellis_search.py
PRICE_OF_A_BIT = np.float32(0.28)
DEAD_ZONE = np.float32(1)
RATIO_OFFSET = np.float32(1.05)
TARGET_SHIFT = np.float32(0.3)
CURVATURE = np.float32(1.6)
TYPICAL_RELATIVE_MAGNITUDE = np.float32(0.82)
MAX_RELATIVE_MAGNITUDE = np.float32(4)

# table_fitting.py
BITS_PER_ROOT = 3

# encode.py
CELLS_FOR_16_LANES = 1 << 13
CELLS_FOR_32_LANES = 1 << 16
