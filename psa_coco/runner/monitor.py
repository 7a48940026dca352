"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import sys
import time

from tqdm import tqdm

_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE_SECONDS = 300.0


class Monitor:
    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._bar: tqdm | None = None
        self._start = time.monotonic()
        self._next_line = _FIRST_LINE_SECONDS
        self._trials = self._done = 0
        self._first_share: tuple[float, float] | None = None

    def say(self, text: str) -> None:
        if not self._quiet:
            print(text, file=sys.stderr, flush=True)

    def begin(self, trials: int, already_finished: int, damaged: int) -> None:
        self._start, self._trials = time.monotonic(), trials
        again = f" ({damaged:,} of them again, as their files are damaged)" if damaged else ""
        self.say(f"{trials:,} trials to run{again}, {already_finished:,} already finished")
        if trials and not self._quiet and sys.stderr.isatty():
            layout = "{percentage:3.0f}%|{bar}| {desc}"
            self._bar = tqdm(total=1.0, bar_format=layout, miniters=0, dynamic_ncols=True)

    def _describe(self, elapsed: float, share: float) -> str:
        text = f"{self._done:,}/{self._trials:,} trials in {tqdm.format_interval(elapsed)}"
        # The rate is taken from the first result on, to leave start-up and compilation out.
        since, first = self._first_share or (elapsed, share)
        if first < share and self._done < self._trials:
            left = (elapsed - since) * (1 - share) / (share - first)
            text += f", about {tqdm.format_interval(left)} left"
        return text

    def update(self, trials_done: int, share_of_work: float) -> None:
        self._done, elapsed = trials_done, time.monotonic() - self._start
        if trials_done and self._first_share is None:
            self._first_share = elapsed, share_of_work
        if self._bar is not None:
            self._bar.set_description_str(self._describe(elapsed, share_of_work), refresh=False)
            self._bar.update(min(share_of_work, 1.0) - self._bar.n)
        elif elapsed >= self._next_line or trials_done == self._trials:
            self.say(self._describe(elapsed, share_of_work))
            self._next_line = elapsed + min(max(10.0, elapsed / 4), _LONGEST_SILENCE_SECONDS)

    def end(self) -> None:
        if self._bar is not None:
            self._bar.close()
