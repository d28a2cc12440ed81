"""A dot chart of the race: a line for each row, and time on a logarithmic axis."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from standings import Row, is_peer, mean_score

OURS, FASTEST, OTHERS = "#0072b2", "#d55e00", "#b0b0b0"


def draw(rows: list[Row]) -> Figure:
    figure = Figure(figsize=(9, 1.6 + 0.36 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for height, row in enumerate(rows):
        _draw_row(axes, height, row)

    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel("Time to the target accuracy, ms (less is better)")
    axes.set_yticks(range(len(rows)), [row.name for row in rows])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.grid(color="#ebebeb")
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    verdicts = axes.secondary_yaxis("right")
    verdicts.set_yticks(range(len(rows)), [_verdict(row) for row in rows])
    verdicts.tick_params(length=0)
    verdicts.spines["right"].set_visible(False)

    handles, labels = axes.get_legend_handles_labels()
    legend = dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=3, frameon=False)
    if mean := mean_score(rows):
        axes.set_title(f"Fastest peer's time over rnbpg's: geometric mean {mean:.1f}", loc="left")
    return figure


def _draw_row(axes: Axes, height: int, row: Row) -> None:
    ours, peer = row.finished("rnbpg"), row.fastest_peer
    if ours and peer:
        axes.plot([1e3 * ours.seconds, 1e3 * peer.seconds], [height, height], color=OTHERS)
    if ours:
        axes.plot(1e3 * ours.seconds, height, "D", color=OURS, label="rnbpg", zorder=4)
    if peer:
        axes.plot(1e3 * peer.seconds, height, "o", color=FASTEST, label="fastest peer", zorder=3)
    for other in row.finishers:
        if is_peer(other) and other is not peer:
            axes.plot(1e3 * other.seconds, height, ".", color=OTHERS, label="other timed peers")


def _verdict(row: Row) -> str:
    peer = row.fastest_peer.solver if row.fastest_peer else ""
    return f"{row.score:.1f}x {peer}" if row.score else peer
