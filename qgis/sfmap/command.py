"""Runs the sfmap command, and passes its progress and messages to QGIS."""

import json
import os
import queue
import shlex
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path
from typing import IO, Iterator, List, Optional

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsProcessingFeedback

EXECUTABLE_SETTING = "SFMAP_EXECUTABLE"

# How long sfmap may take to write its checkpoint after Cancel.
GRACE_SECONDS = 30


def executable() -> str:
    """Return the path of the command, or raise with the way to install it."""
    setting = ProcessingConfig.getSetting(EXECUTABLE_SETTING) or ""
    found = shutil.which(os.path.expanduser(setting) or "sfmap")
    if found is None:
        where = f"at {setting}" if setting else "on the PATH"
        raise QgsProcessingException(
            f"The sfmap command was not found {where}. Install its package (sudo apt install ./sfmap_*.deb), or run "
            "'make && sudo make install' in its source folder. If it is installed elsewhere, give its path under "
            "Settings > Options > Processing > Providers > sfmap.")
    return found


class Listener:
    """Follows the events that --progress json writes to standard error."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.feedback = feedback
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
    process.terminate()
    try:
        process.wait(GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def run(arguments: List[str], feedback: QgsProcessingFeedback) -> Path:
    """Run sfmap to its end. For a command that takes a configuration, return its output folder."""
    command = [executable(), *arguments]
    feedback.pushCommandInfo(" ".join(shlex.quote(word) for word in command))
    listener = Listener(feedback)
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as results:
        try:
            process = subprocess.Popen(
                [*command, "--progress", "json"], stdin=subprocess.DEVNULL, stdout=results, stderr=subprocess.PIPE,
                encoding="utf-8", errors="replace")
        except OSError as error:
            raise QgsProcessingException(f"{command[0]} could not be started: {error}") from error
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
