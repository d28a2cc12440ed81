"""Writes the sample files beside it, with writers that share no code with our readers.

Needs pyarrow, openpyxl and XlsxWriter. The tests read the files, and do not run this.
"""

import datetime as dt
from decimal import Decimal
from pathlib import Path

import openpyxl
import pyarrow as pa
import xlsxwriter
from pyarrow import feather, parquet

HERE = Path(__file__).parent

# Long enough that each codec has something to compress.
plain = pa.table({"y": [1, 4] * 20, "a": [2.5, -3.0] * 20, "c": ["p", "q"] * 20})
for codec in ["none", "snappy", "gzip", "zstd", "lz4", "brotli"]:
    parquet.write_table(
        plain,
        HERE / f"{codec}.parquet",
        compression=codec,
        row_group_size=30,
        store_schema=False,
        write_statistics=False,
        write_page_checksum=True,
    )
for codec in ["uncompressed", "lz4", "zstd"]:
    feather.write_feather(plain, HERE / f"{codec}.feather", compression=codec, chunksize=30)

types = pa.table(
    {
        "y": pa.array([1, 2, 3], pa.uint8()),
        "single": pa.array([0.5, None, -1.5], pa.float32()),
        "money": [Decimal("1.10"), Decimal("-2.25"), Decimal("3.00")],
        "flag": [True, False, True],
        "grade": pa.array(["10", "2", None]).dictionary_encode(),
        "day": [dt.date(2024, 1, 31), dt.date(2024, 1, 31), dt.date(1969, 12, 31)],
        "time": [dt.time(6), dt.time(18), dt.time(0)],
        "wait": [dt.timedelta(hours=36), dt.timedelta(0), dt.timedelta(days=-1)],
        "key": [5, 2**53 + 1, -7],
        "list": [[1], [], [2, 3]],
        "__index_level_0__": [7, 8, 9],
    }
)
parquet.write_table(types, HERE / "types.parquet", write_statistics=False)
feather.write_feather(types, HERE / "types.feather")

ROWS = [["y", "a", "b"], [1, 2], [3, 4], [5, 6]]

# openpyxl stores no result for a formula.
book = openpyxl.Workbook()
for line, row in enumerate(ROWS, 1):
    book.active.append(row if line == 1 else [*row, f"=2*B{line}"])
book.save(HERE / "no-results.xlsx")

# XlsxWriter stores the result that it is given, or else 0.
with xlsxwriter.Workbook(HERE / "formulas.xlsx") as book:
    zeros, results, times = (book.add_worksheet(name) for name in ["zeros", "results", "times"])
    clock = book.add_format({"num_format": "hh:mm"})
    for place, row in enumerate(ROWS):
        for sheet in [zeros, results, times]:
            sheet.write_row(place, 0, row)
        if place:
            zeros.write_formula(place, 2, f"=2*B{place + 1}")
            results.write_formula(place, 2, f"=SUM(B$2:B{place + 1})", None, place * (place + 1))
            times.write_datetime(place, 2, dt.time(6 * (place - 1)), clock)
    results.write_formula("A5", "=AVERAGE(A2:A4)", None, 3)
    results.write_formula("B5", "=SUM($B$2:$B$4)", None, 12)
