"""The constants that only tune the encoder. Any of them may change: old bytes still decode.

They are rough values, and none is an optimum. The figures are from
``benchmarks/fixed_rate_tuning.py``, which tries other values on 42 real arrays at ``bits=4``. A
percentage is the change in size at equal SQNR, for the worst array unless it says "on average".
Decibels are what an array's worst line loses. A rule that does nothing for those arrays names the
fault that it prevents. Constants that change only speed or memory stand where they are used.
"""

# scheme.py

# A block's scales span this many octaves, about a middle that lies this far from the group's root
# mean square. A wider span suits more blocks, in coarser steps. Spans of 1 and 1.5, and middles of
# -0.2 and 0, are all within 0.11% on average. Blocks of 16 vary more and have more scales; their
# span was not measured.
SCALE_OCTAVES = 1.25
SHORT_BLOCK_OCTAVES = 1.75
MIDDLE_SCALE_OCTAVES = -0.1
# The table of errors reaches this many root mean squares, in this many rows for each, and counts
# this many steps to a mean squared error. A larger table fits the cache less well, and more steps
# overflow sooner. Half the reach, half the rows, or 8 steps cost up to 0.3%; more gain up to 0.1%.
LARGEST_MAGNITUDE = 8
LEAST_ROWS_PER_UNIT = 64
ERROR_RESOLUTION = 64

# fitting/fit.py

# Lines with fewer values say too little of their spread, whether they are short or full of holes. 2
# and 16 change no real array, but at 2 a chunk with two rows in it can lose 8 dB.
SHORTEST_LINE = 4
# An axis with this many lines, each shorter than SHORT_LINE, is measured only if a sample calls for
# it, and never if the lines are too short to pay for a vector. This saves time, and changes no real
# array. The sample is made of stretches, since a line's neighbours decide its noise.
MANY_LINES = 1 << 13
SHORT_LINE = 128
SHORTEST_OF_MANY_LINES = 16
SAMPLED_STRETCHES = 16
SAMPLED_STRETCH = 64

# fitting/line_stats.py and fitting/losses.py

# A variance is a difference of two sums in float64. Below this share of them it is rounding error.
VARIANCE_RESOLUTION = 1e-13
# A line's variance, or its mean, is put down to chance up to this many standard errors. Lower
# values buy vectors for noise: 3 costs 3% for the variance, and 10% for the mean. Higher ones miss
# lines: 6 for the variance, or 7 for the mean, loses nearly 6 dB.
CHANCE_OF_VARIANCE = 4.5
CHANCE_OF_MEAN = 5
# A line that loses more than this, 0.6 dB, gets a vector even if the whole array gains nothing by
# it. 1.05 costs 10%. 1.5 saves 0.5% on average, and loses 5.7 dB.
NOTICEABLE_LOSS = 1.15
# Lines have mixed scales if the logarithms of their variances have this standard deviation.
# Without the rule, the rows of a table veto the vectors that its small columns need.
MIXED_SCALES = 2

# fitting/centre.py

# The sample has this many runs of values. 32 runs cost 3.9%, and 2,048 gain nothing. If it finds
# too few ordinary values, the whole array is read.
CENTRE_RUNS = 256
CENTRE_RUN = 8
CENTRE_FEWEST_VALUES = 32
# If fewer values than this share differ from the median, that is the centre. Without the rule,
# sparse rainfall loses its mean.
SPARSE_SHARE = 0.25
# A value is an outlier beyond this many times the distance that holds 95% of the sample. Without
# the rule, a few wild values carry the centre away from all the others.
OUTLIER_REACH = 4
# If 60% of the sample lie this many times closer than 95% do, the centre is that cluster's mean,
# over this many times its width. Without the rule, a flat background beside a few hills is drowned.
TIGHT_CLUSTER = 32
CLUSTER_REACH = 8
# The centre may move to a line that it gives this loss, 12 dB. Never moving it costs 6.4%.
LOSS_TO_MOVE_CENTRE = 16
# If no offsets follow, the move may multiply the whole array's noise by this much, 4 dB. No real
# array reaches that. On the tests' structured arrays, 1.5 lets quiet lines lose 18 dB, and with no
# limit one quiet line far from the mean costs all the others 9 dB.
MOST_COST_OF_MOVING = 2.5

# fitting/offsets.py

# Offsets must gain this many bits a value beyond their cost, to be worth the time that they take. 0
# gains 0.08% on average, and 0.1 costs 2.5%.
LEAST_BENEFIT = 0.02
# An axis is fitted again if that cuts a line's noise this many times. Without it, large offsets
# along two axes are rounded so coarsely that they drown what is left.
RESCUE_TO_REFIT = 1.75
# If offsets are over the budget, their grid is made coarser by these many octaves. Without that,
# many short lines get none.
OFFSET_COARSENESSES = (2,)
# Offsets may bring this loss on a line along another axis, or as much as they rescue one from. 1
# costs 3.8%, and no limit loses 45 dB.
TOLERATED_HARM = 3
# Such a loss counts only if the offsets have multiplied the line's energy by more than this. 1
# costs up to 0.8%, and 8 loses 21 dB.
HARMFUL_GROWTH = 2

# fitting/gains.py

# This takes the place of NOTICEABLE_LOSS for the rows of a table of mixed scales. Without it, such
# a table costs 1.3%, and its error grows with every round trip.
NOTICEABLE_LOSS_ACROSS_SCALES = 2
# If gains are over the budget, they are rounded to these many steps. Without that, 33 dB are lost.
STEPS_PER_GAIN_CELL = (2, 4, 8)
# Gains may make the worst line along any axis this many times worse, since losses are only
# estimates. 1 loses 0.7 dB. With no limit, the gains of one axis can drown the lines of another.
TOLERATED_WORSENING = 1.5

# fitting/rounding.py

# An offset's grid is this many octaves from its line's spread. A finer one takes more bytes, and a
# coarser one leaves more of the mean. -3 and -1 cost 0.03% and 0.19% on average.
OFFSET_GRID_OCTAVES = -2
# Lines whose spreads are within this many octaves share a grid. Without the rule, they cost 0.4%,
# and their error grows faster over round trips.
SIMILAR_OCTAVES = 2
# A line is pulled this many standard errors into its cell, but at most this share of a cell (for a
# gain, of a step). That costs 0.13% on average. Without it, the error of an array with offsets can
# grow a hundredfold in 40 round trips.
PULL = 2.5
LONGEST_PULL = 0.25
# A line whose energy is under this many times its variance counts as centred. This makes gains
# steadier over round trips, and changes sizes by under 0.3%.
CENTRED_ENERGY = 1.1

# fitting/suspects.py and ruin.py, which decide only whether there is a warning

# More suspects, and more groups of each, take longer and miss fewer ruined lines.
MOST_SUSPECTS = 4
GROUPS_TRIED_OF_SUSPECT = 32
# A line is dark if it stays within this share of the range from its low end. Without the rule, a
# photograph with a dark border gets a warning. A short axis is more likely a table's than an
# image's.
DARK_SHARE = 0.05
FEWEST_LINES_OF_IMAGE = 32

# mean.py, without which the mean of 2,000 values of sparse rainfall can move by over 1%

# Each trial encodes and decodes the whole array. In a longer or a denser one, the errors average
# out.
MEAN_MOST_VALUES = 1 << 17
MEAN_LEAST_ZEROS = 0.25
MEAN_MOST_TRIALS = 12
# The search ends once the mean is this close. A factor adds an error of its own, so it is limited.
MEAN_TOLERANCE = 0.005
MEAN_LARGEST_FACTOR = 1.05
