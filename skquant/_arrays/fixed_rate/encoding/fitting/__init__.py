"""Chooses a component's structure: its centre, and which axes get offsets and gains.

The 128 values of a group share their noise, which is a fixed share of the group's energy. So a line
that varies little is *drowned* by large neighbours, or by a large mean. Offsets take the means out,
and gains bring the lines to one size. Both cost bytes, and can harm the lines along another axis.

`fit` has the steps: `centre`, `offsets`, `gains` and `suspects`. Each decides from `line_stats`,
which `meter` measures, and from the `losses` that those predict. `rounding` makes a vector
storable.

Small components take the same steps in C, through `compiled`. So a change to a rule here goes into
`c/fixed_rate/encoder/fitting/` too. `test_compiled_fit.py` checks that the two agree, but its short
run can miss a rare rule, so set `SKQUANT_TEST_LONG=1` after such a change. A constant in `tuning`
serves both.
"""
