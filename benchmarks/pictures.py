"""Draws the two pictures that open docs/performance.md, from the results of max_error.py."""

from matplotlib.figure import Figure

COLOURS = {
    "skquant": "tab:blue",
    "SZ3": "tab:orange",
    "SPERR": "tab:green",
    "ZFP": "tab:brown",
    "rounding + pcodec": "tab:purple",
}


def draw_sizes(bits, share):
    """Write size.png from `bits[array][method]`, at a bound of this share of the range."""
    title = f"Size within an error bound of {share:.1%} of the range (shorter is better)"
    _draw_bars({"bits a value": bits}, title, "{:.2f}", "size.png")


def draw_times(encoding, decoding, share):
    """Write speed.png from two results like `encoding[array][method]`, in ns a value."""
    title = f"Time on one core, at a bound of {share:.1%} of the range (shorter is better)"
    rows = {"ns to encode a value": encoding, "ns to decode a value": decoding}
    _draw_bars(rows, title, "{:.1f}", "speed.png", off_scale="SPERR")


def _draw_bars(rows, title, number_format, path, off_scale=None):
    """Draw a row of panels for each measure, with a panel for each array.

    The bars of the method `off_scale` are cut and hatched where they would dwarf the others.
    """
    figure = Figure(figsize=(9, 0.6 + 1.9 * len(rows)), layout="constrained")
    n_arrays = len(next(iter(rows.values())))
    panels = figure.subplots(len(rows), n_arrays, sharex="row", sharey=True, squeeze=False)
    places = {method: -place for place, method in enumerate(COLOURS)}
    for axes, (measure, results) in zip(panels, rows.items(), strict=True):
        reach = 1.15 * max(
            value
            for figures in results.values()
            for method, value in figures.items()
            if method != off_scale
        )
        for ax, (array, figures) in zip(axes, results.items(), strict=True):
            for method, value in figures.items():
                style = {"color": COLOURS[method], "hatch": "//" if value > reach else None}
                bar = ax.barh(places[method], min(value, reach), edgecolor="white", **style)
                ax.bar_label(bar, [number_format.format(value)], padding=2)
            for method in COLOURS.keys() - figures.keys():
                ax.text(0, places[method], " does not apply", color="0.4", va="center")
            ax.set_title(array, loc="left")
            ax.set(xticks=[], yticks=list(places.values()), yticklabels=list(places))
            ax.tick_params(left=False)
            ax.spines[["top", "right", "bottom"]].set_visible(False)
        axes[0].set_xlim(0, 1.4 * reach)  # Leaves room for the numbers.
        axes[n_arrays // 2].set_xlabel(measure)
    figure.suptitle(title)
    figure.savefig(path, dpi=110)
