"""Starts processes from one that has imported the services, since imports take most of a start."""

import os
import runpy
import sys
from multiprocessing import get_context

import psutil

_CONTEXT = get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    ["p3_owner.cli", "p3_owner.service", "p3_cloud.cli", "p3_cloud.service", "p3_client.client"]
)


def start(function, *arguments):
    # The commands set these before their imports, and so must the process that does them here.
    os.environ.update(GRPC_VERBOSITY="NONE", GRPC_ENABLE_FORK_SUPPORT="0", OPENBLAS_NUM_THREADS="1")
    process = _CONTEXT.Process(target=function, args=arguments)
    process.start()
    return process


def command_of(pid):
    """The module that a Python process runs, and its arguments."""
    words = psutil.Process(pid).cmdline()
    return words[words.index("-m") + 1 :]


def serve(command, environment, log):
    os.setsid()
    os.environ.clear()
    os.environ.update(environment)
    with open(log, "ab") as output:
        for descriptor in (1, 2):
            os.dup2(output.fileno(), descriptor)
    sys.argv = command
    runpy.run_module(command[0], run_name="__main__")
