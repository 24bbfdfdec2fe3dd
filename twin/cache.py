"""The folder for machine code, which is shared with all our child processes. Nothing here loads Numba."""

import atexit
import logging
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import platformdirs

log = logging.getLogger("twin")


@cache
def cache_folder() -> Path:
    """Where compiled code is kept."""
    root = Path(os.environ.get("TWIN_CACHE") or platformdirs.user_cache_dir("plant-twin"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        log.warning("Cannot write to %s, so kernels compile at every start. Set TWIN_CACHE to a folder.", root)
        root = Path(tempfile.mkdtemp(prefix="plant-twin-"))
        os.environ["TWIN_CACHE"] = str(root)  # for our child processes
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root
