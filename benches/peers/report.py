"""The race's results as Markdown, CSV and a chart."""

import csv
import math
from dataclasses import asdict, fields
from pathlib import Path

import chart
from contest import Record
from markdown import MISSING, milliseconds, number, setting, table
from races import PACKAGES
from standings import Row, mean_score, ratio

HEADER = (
    "Row",
    "rnbpg, ms",
    "Fastest peer",
    "Peer, ms",
    "Peer / rnbpg",
    "1 / 2 threads",
    "Row- / column-major",
    "rnbpg / one pass",
    "Binding, ms",
)


def write(rows: list[Row], stem: Path, seed: int, one_run: bool) -> str:
    """Writes the three files, and returns the Markdown."""
    paragraphs = [table(HEADER, map(_cells, rows), text_columns={0, 2})]
    if mean := mean_score(rows):
        lowest = min(rows, key=lambda row: row.score or 0)
        paragraphs.append(
            f"Geometric mean of peer / rnbpg: **{mean:.2f}** ({len(rows)} rows). "
            f"Lowest: {number(lowest.score)}, on {lowest.name}."
        )
    paragraphs += [
        f"{record.solver} failed on {row.name}: {record.note}."
        for row in rows
        for record in row.records
        if record.status == "failed"
    ]
    origin = "One run" if one_run else "Each solver's last time, not necessarily from one run"
    packages = [PACKAGES[record.solver] for row in rows for record in row.records]
    paragraphs += [f"{origin}; seed {seed}.", setting(packages)]
    text = "\n\n".join(paragraphs)

    stem.parent.mkdir(parents=True, exist_ok=True)
    stem.with_suffix(".md").write_text(text + "\n", encoding="utf-8")
    _write_csv(rows, stem.with_suffix(".csv"))
    chart.draw(rows).savefig(stem.with_suffix(".svg"), metadata={"Date": None})
    return text


def _cells(row: Row) -> list[str]:
    ours, peer = row.finished("rnbpg"), row.fastest_peer
    seconds = row.seconds("rnbpg")
    return [
        row.name,
        milliseconds(seconds),
        peer.solver if peer else MISSING,
        milliseconds(peer.seconds if peer else None),
        number(row.score),
        number(ratio(row.seconds("rnbpg-1"), row.seconds("rnbpg-2"))),
        number(ratio(row.seconds("rnbpg-rows"), seconds)),
        number(ratio(seconds, row.one_pass_seconds)),
        milliseconds(ours.binding_seconds if ours else None),
    ]


def _write_csv(rows: list[Row], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["row", *(field.name for field in fields(Record)), "one_pass_seconds"])
        for row in rows:
            for record in row.records:
                values = [None if v == math.inf else v for v in asdict(record).values()]
                writer.writerow([row.name, *values, row.one_pass_seconds])
