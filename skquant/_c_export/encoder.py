"""The header's encoder: the constants and the functions that the features' plans call for."""

from collections.abc import Iterator

import numpy as np

from skquant._c_export.plans import Evaluation, Plan, Search
from skquant._c_export.syntax import Field, Pool, array, struct_array
from skquant._kernels.types import Array

_RANK = """\
/* A float as an integer of the same order, with both zeros as 0. Comparing these is exact under
 * any compiler flags, and is quick where there is no floating-point unit. */
static inline int32_t $name_rank(float x) {
    union {
        float value;
        uint32_t bits;
    } number;
    number.value = x;
    const int32_t magnitude = (int32_t)(number.bits & 0x7FFFFFFFu);
    return number.bits >> 31 ? -magnitude : magnitude;
}"""

_RANK_OR_NAN = """\
    const int32_t x = $name_rank(value), infinity = 0x7F800000;
    if (x > infinity || x < -infinity) return table->nan_code;
"""

_SEARCH = """\
static inline $CODE $name_search(const $name_table *table, $INPUT {argument}) {{
{preamble}\
    unsigned low = 0, high = table->n_edges;
    while (low < high) {{
        const unsigned middle = low + (high - low) / 2;
        if (x >= $name_edges[table->first_edge + middle])
            low = middle + 1;
        else
            high = middle;
    }}
    return ($CODE)(table->first_code + low);
}}"""

_CHECK_EXCEPTIONS = """\
    const $name_exception *listed = &$name_exceptions[scaling->first_exception];
    for (unsigned i = 0; i < scaling->n_exceptions; i++)
        if (x == listed[i].input) return listed[i].code;
"""

_EVALUATE = """\
static inline uint32_t $name_upper32(uint64_t product) {{
    return (uint32_t)(product >> 32);
}}

static inline $CODE $name_evaluate(const $name_scaling *scaling, $INPUT x) {{
    if (x < scaling->low) return 0;
    if (x > scaling->high) return scaling->last_code;
{exceptions}
    /* The position runs from 0 to 2^32 between the outermost thresholds. The mean is at 2^31. */
    const uint16_t steps = (uint16_t)((int32_t)x - scaling->low);
    const uint32_t position = scaling->start + steps * scaling->gain +
                              ((uint32_t)steps * scaling->gain_fraction >> 16);
    const int is_above_mean = position >> 31 != 0;
    uint32_t distance = (is_above_mean ? position : ~position) & 0x7FFFFFFFu;

    /* The spline gives the number of cells between the mean and x. */
    const $name_segment *segment = &$name_segments[scaling->first_segment];
    for (; distance >= segment->width; segment++) distance -= segment->width;
    const int64_t bend = (int64_t)(int32_t)distance * segment->curvature;
    const uint32_t slope = segment->slope + $name_upper32((uint64_t)bend);
    const uint32_t cells = segment->height + $name_upper32((uint64_t)distance * slope);

    const uint32_t code = ((uint32_t)scaling->last_code + 1) / 2 + (cells >> scaling->shift);
    return ($CODE)(is_above_mean ? code : scaling->last_code - code);
}}"""

_QUANTIZE = """\
static inline $CODE $name_quantize(unsigned feature, $INPUT x) {{
{body}
}}"""

_EITHER_WAY = """\
    const unsigned plan = $name_plans[feature], n_scalings = {n_scalings};
    if (plan < n_scalings) return $name_evaluate(&$name_scalings[plan], x);
    return $name_search(&$name_tables[plan - n_scalings], x);"""

_ENCODE = """\
static inline void $name_encode(const $INPUT *x, $CODE *codes) {{
    for (unsigned feature = 0; feature < $NAME_N_FEATURES; feature++)
        codes[feature] = $name_quantize(feature, x[feature]);
}}

static inline void $name_encode_packed(const $INPUT *x, uint8_t *row) {{
    uint32_t pending = 0;
    unsigned n_pending = 0;
    for (unsigned feature = 0; feature < $NAME_N_FEATURES; feature++) {{
        pending |= (uint32_t)$name_quantize(feature, x[feature]) << n_pending;
        for (n_pending += {width}; n_pending >= 8; n_pending -= 8) {{
            *row++ = (uint8_t)pending;
            pending >>= 8;
        }}
    }}
    if (n_pending) *row = (uint8_t)pending;
}}"""


def encoder_text(
    plans: list[Plan], widths: Array, dtype: np.dtype, code_dtype: np.dtype
) -> Iterator[str]:
    """Yields its paragraphs."""
    evaluations = [plan for plan in plans if isinstance(plan, Evaluation)]
    searches = [plan for plan in plans if isinstance(plan, Search)]
    if evaluations:
        yield from _evaluation_text(evaluations, dtype, code_dtype)
    if searches:
        yield from _search_text(searches, dtype, code_dtype)

    if evaluations and searches:
        order = np.argsort([isinstance(plan, Search) for plan in plans], kind="stable")
        indices = array("plans", [np.argsort(order)], np.min_scalar_type(len(plans) - 1))
        yield f"/* Each feature's place among the scalings, followed by the tables. */\n{indices}"
        body = _EITHER_WAY.format(n_scalings=len(evaluations))
    elif evaluations:
        body = "    return $name_evaluate(&$name_scalings[feature], x);"
    else:
        body = "    return $name_search(&$name_tables[feature], x);"
    yield _QUANTIZE.format(body=body)

    is_mixed = widths.min() < widths.max()
    if is_mixed:
        yield f"/* Each feature's bits in a packed row. */\n{array('widths', [widths], np.uint8)}"
    yield _ENCODE.format(width="$name_widths[feature]" if is_mixed else widths[0])


def _search_text(searches: list[Search], dtype: np.dtype, code_dtype: np.dtype) -> Iterator[str]:
    is_float, pool = dtype.kind == "f", Pool()
    fields = [
        Field("first_edge", [pool.add(search.edges) for search in searches]),
        Field("n_edges", [len(search.edges) for search in searches]),
        Field("first_code", [s.first_code for s in searches], "below every edge", code_dtype),
    ]
    if is_float:
        fields.append(Field("nan_code", [s.nan_code for s in searches], dtype=code_dtype))
        yield _RANK
    meaning = "the rank of the smallest input" if is_float else "the smallest input"
    edges = array("edges", pool.tables, searches[0].edges.dtype)
    yield f"/* An edge is {meaning} that takes a code. */\n{edges}"
    yield f"/* Where each feature's edges lie. */\n{struct_array('table', fields)}"
    yield _SEARCH.format(
        argument="value" if is_float else "x", preamble=_RANK_OR_NAN if is_float else ""
    )


def _evaluation_text(
    evaluations: list[Evaluation], dtype: np.dtype, code_dtype: np.dtype
) -> Iterator[str]:
    pool, splines = Pool(), [evaluation.spline for evaluation in evaluations]
    first_segments = [
        pool.add(np.column_stack([s.widths, s.heights, s.slopes, s.curvatures])) for s in splines
    ]
    widths, heights, slopes, curvatures = np.concatenate(pool.tables).T
    segments = [
        Field("width", widths, dtype=np.uint32),
        Field("height", heights, "at its start", np.uint32),
        Field("slope", slopes, "at its start", np.uint32),
        Field("curvature", curvatures, dtype=np.int32),
    ]
    yield (
        "/* The compressor: a quadratic on each segment, from the mean outwards. */\n"
        + struct_array("segment", segments)
    )

    scalings = [evaluation.scaling for evaluation in evaluations]
    low, high, start, gain, gain_fraction = zip(*scalings, strict=True)
    fields = [
        Field("start", start, "the position of `low`", np.uint32),
        Field("gain", gain, "what one more step of the input adds to it", np.uint32),
        Field("gain_fraction", gain_fraction, "in 65,536ths", np.uint16),
        Field("low", low, "smaller inputs take code 0", dtype),
        Field("high", high, "larger inputs take the last code", dtype),
        Field("last_code", [spline.last_code for spline in splines], dtype=code_dtype),
        Field("first_segment", first_segments),
        Field("shift", [spline.shift for spline in splines], "a height's bits after the point"),
    ]
    counts = np.array([len(evaluation.wrong_inputs) for evaluation in evaluations])
    if counts.any():
        fields += [
            Field("first_exception", counts.cumsum() - counts),
            Field("n_exceptions", counts),
        ]
        exceptions = [
            Field("input", np.concatenate([e.wrong_inputs for e in evaluations]), dtype=dtype),
            Field("code", np.concatenate([e.right_codes for e in evaluations]), dtype=code_dtype),
        ]
        yield (
            "/* Every input was checked. The spline's rounding would give only these a wrong "
            "code. */\n" + struct_array("exception", exceptions)
        )
    yield "/* How each feature's input maps onto its spline. */\n" + struct_array("scaling", fields)
    yield _EVALUATE.format(exceptions=_CHECK_EXCEPTIONS if counts.any() else "")
