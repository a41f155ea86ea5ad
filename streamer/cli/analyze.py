"""`analyze`: recordings in, folders of results out."""

import argparse
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from streamer.cli.compiling import load_kernels
from streamer.cli.file_options import group_files
from streamer.errors import StreamerError


def folder_names(paths: Sequence[Path]) -> list[str]:
    """Each file's stem. Files that share one take their folders' names before it, so that none is overwritten."""
    names = [path.stem.strip(".") or "recording" for path in paths]
    for longer in (
        lambda path, name, place: f"{path.absolute().parent.name}_{name}",
        lambda path, name, place: f"{name}_{place + 1}",
    ):
        counts = Counter(name.casefold() for name in names)
        pairs = enumerate(zip(paths, names, strict=True))
        names = [longer(path, name, place) if counts[name.casefold()] > 1 else name for place, (path, name) in pairs]
    return names


def _analyze(
    options: argparse.Namespace, progress: Callable[[float], None] | None, path: Path, folder: Path
) -> tuple[int, str]:
    """The exit status, and what to tell the user."""
    from streamer.cli.recordings import open_with_options
    from streamer.report.results import write_results

    try:
        summary = write_results(open_with_options(path, options), folder, progress, report=not options.no_report)
    except StreamerError as error:
        return error.exit_status, f"gait-streamer: {error}"
    found = [f"{count} {what}" for what in ("steps", "repetitions", "jumps") if (count := summary["totals"][what])]
    notes = "".join(f"\n  note: {problem}" for problem in summary["problems"])
    return 0, f"{folder}: {', '.join((f'''{summary['duration_s']:.0f} s''', *found))}{notes}"


@contextmanager
def _progress(files: int) -> Iterator[tuple[Callable[[float], None], Callable[[], None]]]:
    """What to call each second of a recording, and after each file."""
    if not sys.stderr.isatty():
        yield lambda seconds: None, lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task("Analysing", total=files if files > 1 else None)
        yield lambda seconds: bar.update(task, description=f"Analysed {seconds:.0f} s"), lambda: bar.advance(task)


def run(options: argparse.Namespace) -> int:
    load_kernels()
    paths = group_files(list(dict.fromkeys(options.files)), options)
    folders = [options.out / name for name in folder_names(paths)]
    jobs = min(len(paths), options.jobs or len(os.sched_getaffinity(0)))
    worst = 0
    with ProcessPoolExecutor(jobs, get_context("fork")) as pool:
        # Workers are forked at the first job, with the kernels loaded, and before the progress bar has a thread.
        outcomes = pool.map(partial(_analyze, options, None), paths, folders) if jobs > 1 else None
        with _progress(len(paths)) as (each_second, each_file):
            for status, news in outcomes or map(partial(_analyze, options, each_second), paths, folders):
                print(news, file=sys.stderr if status else sys.stdout)
                worst = max(worst, status)
                each_file()
    return worst
