"""A real Dask scheduler and worker processes on this machine, started with Dask's own commands."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from distributed import Client

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def dask(*words):
    command = [sys.executable, "-m", "dask", *map(str, words), *LOCAL]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


@contextmanager
def cluster(folder: Path, workers: int, *worker_flags):
    """Yields the scheduler's address and the workers' processes."""
    card = folder / "scheduler.json"
    processes = [dask("scheduler", "--port", 0, "--scheduler-file", card)]
    try:
        for _ in range(1200):
            if card.exists() and card.read_text().rstrip().endswith("}"):
                break
            time.sleep(0.05)
        address = json.loads(card.read_text())["address"]
        flags = ["--nthreads", 1, "--no-nanny", "--local-directory", folder, *worker_flags]
        processes += [dask("worker", address, *flags) for _ in range(workers)]
        with Client(address, set_as_default=False) as client:
            if workers:
                client.wait_for_workers(workers, timeout=90)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()
