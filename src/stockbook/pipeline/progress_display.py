"""A build's progress on stderr: live on a terminal, and line by line in a log."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress as LiveLines
from rich.progress import SpinnerColumn, TaskID, TextColumn

from stockbook import countdown
from stockbook import formats as f
from stockbook.pipeline.progress import ENDED, Progress


class _Display(Progress):
    def __init__(self, live: LiveLines) -> None:
        super().__init__()
        self._live, self._printing = live, threading.Lock()
        self._overall = live.add_task("Reading the inputs")
        self._running: dict[str, tuple[TaskID, str]] = {}

    def __call__(self, task: str, step: str, state: str) -> None:
        super().__call__(task, step, state)
        line, is_warning = ": ".join(filter(None, (task, step, state))), state.startswith("warning")
        has_ended = state in (*ENDED, "failed")
        with self._printing:
            if has_ended or is_warning or (state == "running" and self._live.disable):
                self._live.console.print(line, soft_wrap=True)
            if not is_warning and task in self._running:
                self._live.remove_task(self._running.pop(task)[0])
            if not (is_warning or has_ended):
                self._running[task] = self._live.add_task(line), line

    def count_down(self, stop: threading.Event) -> None:
        is_log = self._live.disable
        pause = countdown.FIRST_WORD if is_log else 1
        while not stop.wait(pause):
            left = self.seconds_left()
            estimate = countdown.time_left(left).capitalize() if left else "Reading the inputs"
            with self._printing:
                self._live.update(self._overall, description=estimate)
                if is_log:
                    pause = countdown.NEXT_WORD
                    counting = [x for _, x in self._running.values() if x.endswith(" fits")]
                    detail = f" ({f.some(counting)})" if counting else ""
                    self._live.console.print(f"{estimate}{detail}.", soft_wrap=True)


@contextmanager
def shown_progress() -> Iterator[Progress]:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    columns = (SpinnerColumn("line"), TextColumn("{task.description}", markup=False))
    live = LiveLines(*columns, console=console, transient=True, disable=not console.is_terminal)
    display, stop = _Display(live), threading.Event()
    clock = threading.Thread(target=display.count_down, args=(stop,), daemon=True)
    with live:
        clock.start()
        try:
            yield display
        finally:
            stop.set()
            clock.join()
