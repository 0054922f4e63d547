"""`report` on a label volume in memory, with every field, beside `count` by class.

Usage: python benchmarks/report.py [LABEL_VOLUME.tif]

Without the file, the volume is made up.
"""

import sys
from functools import partial

import tifffile
from classes import made_up_cells
from harness import agree, duration, heading, in_turns, ratio, row

import skerry

if __name__ == "__main__":
    if len(sys.argv) > 2:
        sys.exit(__doc__)
    labels = tifffile.imread(sys.argv[1]) if sys.argv[1:] else made_up_cells()
    heading("The report", "Work", "`report`", "`count`", "Times as long")
    for connectivity in 26, 6:
        options = {"classes": True, "connectivity": connectivity}
        report, count = (partial(work, labels, **options) for work in (skerry.report, skerry.count))
        table = report()
        agree(table["components"].sum(), count())
        ours, counting = in_turns(report, count, repeats=3)
        work = f"{len(table):,} classes, {table['strays'].sum():,} strays, {connectivity}-connected"
        row(work, duration(ours), duration(counting), ratio(ours / counting))
