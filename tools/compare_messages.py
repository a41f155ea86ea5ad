"""Compare two outputs of `replay --jsonl`. Numbers may differ by one in their last printed digit."""

import json
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(each, f"{path}/{key}")
    else:
        yield path, value


def is_rounding(one: Any, other: Any) -> bool:
    if not (isinstance(one, Decimal) and isinstance(other, Decimal)):
        return False
    return abs(one - other) <= Decimal(10) ** min(int(each.as_tuple().exponent) for each in (one, other))


def main(*names: str) -> int:
    one, other = (
        dict(leaves([json.loads(line, parse_float=Decimal) for line in Path(name).read_text().splitlines()]))
        for name in names
    )
    different = [path for path in one | other if one.get(path, ...) != other.get(path, ...)]
    wrong = [path for path in different if not is_rounding(one.get(path), other.get(path))]
    print(f"{len(one)} values: {len(different) - len(wrong)} differ in their last digit, and {len(wrong)} by more.")
    for path in wrong[:10]:
        print(f"{path}: {one.get(path)} against {other.get(path)}")
    return int(bool(wrong) or not one)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
