"""What the benchmarks share. Each ``bench_*.py`` has a ``run()`` that yields ``Result`` rows."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Result:
    """One timing in CPU seconds, beside a peer's from the same run where there is a peer."""

    task: str
    seconds: float
    peer: str = ""
    peer_seconds: float | None = None
    check: str = ""  # what shows that both did the same work, such as the likelihoods reached

    def __str__(self) -> str:
        peer = "| |"
        if self.peer_seconds is not None:
            ratio = self.peer_seconds / self.seconds
            peer = f"{self.peer} | {self.peer_seconds:.3g} | {ratio:.1f}"
        return f"| {self.task} | {self.seconds:.3g} | {peer} | {self.check} |"


def timed(work: Callable[[], Any], repeats: int = 3, warm_up: bool = True) -> tuple[float, Any]:
    """The least CPU time that ``work`` takes once compiled, and what it returns."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result
