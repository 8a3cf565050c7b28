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
    _draw_bars(rows, title, "{:.0f}", "speed.png")


def _draw_bars(rows, title, number_format, path):
    """Draw a row of panels for each measure, with a panel for each array."""
    figure = Figure(figsize=(9, 0.6 + 1.9 * len(rows)), layout="constrained")
    n_arrays = len(next(iter(rows.values())))
    panels = figure.subplots(len(rows), n_arrays, sharex="row", sharey=True, squeeze=False)
    places = {method: -place for place, method in enumerate(COLOURS)}
    for axes, (measure, results) in zip(panels, rows.items(), strict=True):
        for ax, (array, figures) in zip(axes, results.items(), strict=True):
            for method, value in figures.items():
                bar = ax.barh(places[method], value, color=COLOURS[method])
                ax.bar_label(bar, fmt=number_format, padding=2)
            for method in COLOURS.keys() - figures.keys():
                ax.text(0, places[method], " does not apply", color="0.4", va="center")
            ax.set(title=array, xticks=[], yticks=list(places.values()), yticklabels=list(places))
            ax.tick_params(left=False)
            ax.spines[["top", "right", "bottom"]].set_visible(False)
        longest = max(max(figures.values()) for figures in results.values())
        axes[0].set_xlim(0, 1.35 * longest)  # Leaves room for the numbers.
        axes[n_arrays // 2].set_xlabel(measure)
    figure.suptitle(title)
    figure.savefig(path, dpi=110)
