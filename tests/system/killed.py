"""Run the command line, and kill -9 it when a function returns for the nth time.

python -m tests.system.killed MODULE:FUNCTION N ARGUMENTS...
"""

import importlib
import itertools
import os
import signal
import sys
from functools import reduce

from denguewatch.cli import main

target, fatal_call, *arguments = sys.argv[1:]
module, path = target.split(":")
*parents, name = path.split(".")
owner = reduce(getattr, parents, importlib.import_module(module))
original, calls = getattr(owner, name), itertools.count(1)


def fatal(*args, **kwargs):
    result = original(*args, **kwargs)
    if next(calls) == int(fatal_call):
        os.kill(os.getpid(), signal.SIGKILL)
    return result


setattr(owner, name, fatal)
main(arguments)
