"""The start-up script of every Python that inherits PYTHONPATH from ``fastarma_sm.register()``.

That Python may belong to another environment and be of any version, so this file keeps to syntax
that Python 2 accepts.
"""

import os
import sys


def _start():  # type: () -> None
    """Start the watcher if this is the parent's environment, and run any other sitecustomize.

    This folder then leaves ``sys.path``, so that the process sees its usual modules.
    """
    folder, module = os.path.dirname(os.path.abspath(__file__)), sys.modules.pop(__name__)
    try:
        if os.environ.get("FASTARMA_SM_PREFIX") == os.path.realpath(sys.prefix):
            __import__("fastarma_sm_watcher").watch()
        sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != folder]
        __import__(__name__)  # This runs the sitecustomize that ours hides, if there is one.
    except ImportError as error:
        if not str(error).strip("'").endswith(__name__):
            raise
    finally:
        sys.modules.setdefault(__name__, module)


if __name__ == "sitecustomize":
    _start()
