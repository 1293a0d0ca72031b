"""Runs the sfmap command, and passes its progress and messages to QGIS."""

import json
import queue
import re
import shlex
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import IO, Callable, Iterator, List, Optional

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from . import program

# How long sfmap may take to write its checkpoint after Cancel.
GRACE_SECONDS = 30

if sys.platform == "win32":
    CREATION_FLAGS, as_typed = subprocess.CREATE_NO_WINDOW, subprocess.list2cmdline
else:
    CREATION_FLAGS, as_typed = 0, shlex.join

# Asks QGIS to close a file that sfmap is waiting to replace.
Release = Callable[[Path], None]


class Listener:
    """Follows the events that --progress json writes to standard error."""

    def __init__(self, feedback: QgsProcessingFeedback, release: Release) -> None:
        self.feedback, self.release = feedback, release
        self.task = ""
        self.errors: List[str] = []
        self.folder = Path()

    def hear(self, line: str) -> None:
        try:
            event = json.loads(line)
            kind = event["event"]
        except (ValueError, TypeError, KeyError):
            self.feedback.pushConsoleInfo(line.rstrip())
            return
        if kind == "progress":
            if event["task"] != self.task:
                self.task = event["task"]
                self.feedback.setProgressText(self.task)
            self.feedback.setProgress(event["percent"])
        elif kind == "output":
            self.folder = Path(event["dir"])
        elif kind == "in_use":
            self.feedback.pushInfo(f"Waiting for {event['file']} to be closed, here and in any other program.")
            self.release(Path(event["file"]))
        elif kind == "notice":
            self.feedback.pushInfo(event["message"])
        elif kind == "warning":
            self.feedback.pushWarning(event["message"])
        elif kind == "error":
            self.errors.append(event["message"])


def lines_until_cancelled(stream: IO[str], feedback: QgsProcessingFeedback) -> Iterator[str]:
    """Yield a stream's lines. A thread reads them, so that Cancel is noticed while the stream is silent."""
    lines: "queue.Queue[Optional[str]]" = queue.Queue()

    def read() -> None:
        with stream:
            for text in stream:
                lines.put(text)
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    while not feedback.isCanceled():
        try:
            line = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if line is None:
            return
        yield line


def stop(process: "subprocess.Popen[str]") -> None:
    """Have sfmap write its checkpoint and end. Windows has no signal for that, so its input is closed."""
    assert process.stdin is not None
    process.stdin.close()
    if sys.platform != "win32":
        process.terminate()
    try:
        process.wait(GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def without_credentials(argument: str) -> str:
    """Hide the user, password and query of each address, as sfmap does in its own messages."""
    return re.sub(r"""(://[^\s?]*\?|/vsi\w+\?)[^\s"']+""", r"\1***", re.sub(r"://[^\s?]+@", "://***@", argument))


def run(arguments: List[str], feedback: QgsProcessingFeedback, release: Release) -> Path:
    """Run sfmap to its end. For a command that takes a configuration, return its output folder."""
    command = [program.executable(), *arguments]
    feedback.pushCommandInfo(as_typed([without_credentials(word) for word in command]))
    listener = Listener(feedback, release)
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as results:
        try:
            process = subprocess.Popen(
                [*command, "--progress", "json"], stdin=subprocess.PIPE, stdout=results, stderr=subprocess.PIPE,
                encoding="utf-8", errors="replace", env=program.environment(), creationflags=CREATION_FLAGS)
        except OSError as error:
            raise QgsProcessingException(
                f"{command[0]} could not be started: {error}. Check that it was built for this system.") from error
        assert process.stderr is not None
        try:
            for line in lines_until_cancelled(process.stderr, feedback):
                listener.hear(line)
            if feedback.isCanceled():
                raise QgsProcessingException("Cancelled. A fit carries on from here when run into the same folder.")
            status = process.wait()
        finally:
            stop(process)
        results.seek(0)
        for line in results:
            feedback.pushConsoleInfo(line.rstrip())
    if status != 0:
        raise QgsProcessingException("\n".join(listener.errors) or f"sfmap ended with status {status}; see the log.")
    return listener.folder
