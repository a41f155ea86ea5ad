"""The command line. A command's module is imported only when it runs, so that `--help` is instant."""

import importlib
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from streamer.cli.parser import build_parser
from streamer.errors import StreamerError


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # Looks up stderr each time, since the live table replaces it.
            print(self.format(record), file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    # Every array here is small, and idle BLAS threads cost memory and CPU.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.basicConfig(format="%(message)s", level=logging.ERROR, handlers=[_Handler()])
    logging.getLogger("streamer").setLevel(logging.INFO)
    try:
        status: int | None = importlib.import_module(f"streamer.cli.{options.command}").run(options)
        sys.stdout.flush()
    except StreamerError as error:
        print(f"gait-streamer: {error}", file=sys.stderr)
        return error.exit_status
    except BrokenPipeError:  # The reader of a pipe has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 1
    return status or 0
