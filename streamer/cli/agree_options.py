"""Options of `agree`."""

import argparse
from pathlib import Path

from streamer.cli.arguments import between

EXAMPLES = (
    "peaks.csv --reference vicon_deg --test imu_deg --subject subject --joint knee --out results",
    "ratings.csv --raters anna ben carla --out results",
    "study.toml --out results",
)


def add(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a table of paired values, or a manifest (.toml)")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write the results")
    parser.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark, if a file leaves it in doubt")
    table = parser.add_argument_group("a table of paired values")
    table.add_argument("--reference", metavar="COLUMN", help="the system that you trust")
    table.add_argument("--test", metavar="COLUMN", help="the system to check")
    table.add_argument("--raters", nargs="+", metavar="COLUMN", help="in place of those two: the ICC of many columns")
    table.add_argument("--subject", metavar="COLUMN", help="whose row it is, if subjects have several")
    table.add_argument("--by", metavar="COLUMN", help="also give figures for each task, side or other group")
    table.add_argument("--joint", choices=("knee", "hip", "ankle"), help="judge by this joint's limits, in degrees")
    table.add_argument("--limit", type=between(float, 1e-9, 1e9), metavar="X", help="pass if they agree within ±X")
    errors = table.add_mutually_exclusive_group()
    errors.add_argument(
        "--variance-ratio",
        type=between(float, 1e-6, 1e6),
        metavar="R",
        help="the test's error variance over the reference's, for Deming regression (default 1)",
    )
    errors.add_argument(
        "--repeats", nargs=2, metavar=("REFERENCE", "TEST"), help="columns of second measurements, to estimate it from"
    )
