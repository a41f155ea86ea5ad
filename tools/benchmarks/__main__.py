import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

NAMES = ("kernels", "live", "start", "replay", "squad", "soak")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no benchmark {min(unknown)!r}. Choose from: {', '.join(NAMES)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| What | Ours | Beside | Outcome | Target | Met |\n| --- | --- | --- | --- | --- | --- |")
    for name in sys.argv[1:] or NAMES:
        with tempfile.TemporaryDirectory() as scratch:
            for *cells, is_met in importlib.import_module(f"tools.benchmarks.{name}").measure(Path(scratch)):
                print(f"| {' | '.join(cells)} | {'yes' if is_met else '**no**'} |", flush=True)
