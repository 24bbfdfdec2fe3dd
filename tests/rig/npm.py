"""npm packages that tests use as independent peers. They install once, into the user's cache."""

import subprocess
from pathlib import Path

import platformdirs
import pytest
from filelock import FileLock

from rig.servers import program


def node_modules(*packages):
    """The folder that holds these packages, each given as name@version."""
    npm = program("npm", "npm")
    folder = Path(platformdirs.user_cache_dir("plant-twin-tests"), "+".join(packages).replace("/", "-"))
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "install.lock"):
        if not (folder / "installed").exists():
            quiet = "--no-package-lock", "--no-audit", "--no-fund", "--ignore-scripts"
            done = subprocess.run(
                [npm, "install", "--prefix", folder, *quiet, *packages], capture_output=True, check=False
            )
            if done.returncode:
                pytest.skip(f"npm could not install {' '.join(packages)}: is this machine offline?")
            (folder / "installed").touch()
    return folder / "node_modules"
