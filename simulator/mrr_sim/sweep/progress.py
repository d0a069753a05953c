"""Progress and time left: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Iterable, Iterator

from tqdm import tqdm

_LINE_SECONDS = 15
_COUNTS = "{n_fmt}/{total_fmt} saved, {elapsed} spent, {remaining} left"


def with_progress[T](items: Iterable[T], done: int, total: int) -> Iterator[T]:
    """Counts an item once the caller has dealt with it. `done` were there from before."""
    if sys.stderr.isatty():
        layout = "{percentage:3.0f}% |{bar}| " + _COUNTS
        yield from tqdm(items, initial=done, total=total, smoothing=0, bar_format=layout)
        return
    started = due = time.monotonic()
    for count, item in enumerate(items, done + 1):
        yield item
        if (now := time.monotonic()) >= due or count == total:
            line = tqdm.format_meter(count, total, now - started, bar_format=_COUNTS, initial=done)
            print(line, file=sys.stderr, flush=True)
            due = now + _LINE_SECONDS
