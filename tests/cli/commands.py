"""The command, in this process or as a real child."""

import subprocess
import sys

from click.testing import CliRunner

from idaes_hen.cli import main

COMMAND = [sys.executable, "-m", "idaes_hen"]


def invoke(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def start(*words, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *map(str, words)], **pipes | options)
