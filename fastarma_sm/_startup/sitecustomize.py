"""Run at start-up by every Python that inherits PYTHONPATH from ``fastarma_sm.register()``.

That may be another environment's, of any version, so this file keeps to Python 2's syntax.
"""

import os
import sys


def _start():  # type: () -> None
    folder, module = os.path.dirname(os.path.abspath(__file__)), sys.modules.pop(__name__)
    try:
        if os.environ.get("FASTARMA_SM_PREFIX") == os.path.realpath(sys.prefix):
            __import__("fastarma_sm_watcher").watch()
        sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != folder]
        __import__(__name__)  # the one that this hides, if there is one
    except ImportError as error:
        if not str(error).strip("'").endswith(__name__):
            raise
    finally:
        sys.modules.setdefault(__name__, module)


if __name__ == "sitecustomize":
    _start()
