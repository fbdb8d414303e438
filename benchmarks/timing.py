"""What the benchmarks share: a clock, one core, and a table of results against their targets."""

import os
import platform
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


def use_one_core() -> None:
    """Call this before NumPy is imported."""
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"


def timed(call: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """The least CPU seconds of several calls, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = call()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def machine() -> str:
    name = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        models = [line for line in cpuinfo.read_text().splitlines() if "model name" in line]
        name = models[0].split(":")[1].strip() if models else name
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"


class Report:
    """Prints a Markdown table row by row; `finish` exits with 1 if a target was missed."""

    def __init__(self, *columns: str) -> None:
        self.missed = False
        print(f"{machine()}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)

    def row(self, *cells: str, met: bool = True) -> None:
        self.missed |= not met
        print(f"| {' | '.join(cells)} |{'' if met else ' MISSED'}", flush=True)

    def finish(self) -> None:
        sys.exit(int(self.missed))
