"""Running an outside program in a folder of its own, with a time limit."""

import math
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tngraph.errors import InputError

_LOG = "log.txt"


@dataclass(frozen=True)
class Job:
    """A running program. It sees only file names that we chose."""

    process: subprocess.Popen[bytes]
    folder: Path
    deadline: float

    def wait(self) -> bool:
        """Whether it ended by itself within its time."""
        try:
            self.process.communicate(timeout=max(self.deadline - time.monotonic(), 0.01))
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
            return False
        return True

    @property
    def is_running(self) -> bool:
        return self.process.poll() is None

    def read(self, name: str) -> bytes | None:
        file = self.folder / name
        return file.read_bytes() if file.exists() else None

    @property
    def log(self) -> str:
        return (self.read(_LOG) or b"").decode("utf-8", "replace")


@contextmanager
def started(
    command: Sequence[str], files: Mapping[str, bytes | Path], seconds: float
) -> Iterator[Job]:
    """Start a program beside `files`; a path is linked. Leaving the block ends and clears it."""
    with tempfile.TemporaryDirectory(prefix="tngraph-") as name:
        folder = Path(name)
        for file, content in files.items():
            _place(folder / file, content)
        with (folder / _LOG).open("wb") as log:
            try:
                # Waiting on the pipe wakes us the moment it ends; `wait` alone would poll.
                process = subprocess.Popen(
                    command,
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=subprocess.PIPE,
                )
            except OSError as error:
                raise InputError(f"cannot run `{command[0]}`: {error.strerror}") from None
        with process:
            try:
                yield Job(process, folder, time.monotonic() + seconds)
            finally:
                process.kill()
                process.wait()  # after Ctrl-C, `Popen` would leave without doing so


def as_finished(jobs: Sequence[Job], until: float = math.inf) -> Iterator[Job]:
    """The jobs that end within their time, as they do, but no later than `until`."""
    running = list(jobs)
    while running:
        for job in [each for each in running if not each.is_running]:
            running.remove(job)
            yield job
        running = [job for job in running if time.monotonic() < min(job.deadline, until)]
        time.sleep(0.002)


def _place(target: Path, content: bytes | Path) -> None:
    if isinstance(content, bytes):
        target.write_bytes(content)
        return
    try:
        target.symlink_to(content.resolve(), target_is_directory=True)
    except OSError:  # Windows allows links only with a privilege
        target.mkdir()
