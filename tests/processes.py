"""The real commands, in processes of their own, on loopback."""

import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
VALLEY = {
    name: ROOT / "examples" / "valley" / f"{file}.csv"
    for name, file in (("grid", "lines"), ("fleet", "fleet"), ("demand", "demand"))
}
VALLEY_FLAGS = [f"--{name}={path}" for name, path in VALLEY.items()]


def command(script, *arguments):
    return [sys.executable, str(ROOT / script), *map(str, arguments)]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(words, **options):
    """Ends with kill -9."""
    with subprocess.Popen(words, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def server(*arguments, port=0):
    """The links that `python server.py` prints."""
    with running(command("server.py", "--no-open", "--port", port, *arguments), stdout=subprocess.PIPE) as process:
        printed = ""
        while "Ctrl-C" not in printed:
            line = process.stdout.readline()
            assert line, printed
            printed += line
        yield re.findall(r"http://\S+", printed)


def snapshot(page, name):
    """With SCREENSHOTS set to a folder, keep a picture to look at."""
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


def files_in(folder):
    """As digests: pytest takes minutes to show how two pictures' bytes differ, and then hides which file it was."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): sha256(path.read_bytes()).hexdigest()[:16] for path in files}
