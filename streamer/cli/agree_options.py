"""Options of `agree`."""

import argparse

EXAMPLES: tuple[str, ...] = ()


def add(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file")
