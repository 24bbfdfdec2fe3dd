"""The product as users install it: from a wheel and from a git URL, away from the checkout."""

import json
import re
import shutil
import site
import subprocess
import sys
import venv
import zipfile

import httpx
import pytest

from rig.docs import ROOT
from rig.servers import Process, free_port
from rig.tutorials import Tutorial

HOMES = {"twin": "twin", "adapters": "twin/adapters", "controllers": "twin/controllers", "config": "twin/config"}
OFFLINE = ("--quiet", "--no-deps", "--no-build-isolation", "--no-index")


def run(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the checkout as a repository, so that building leaves nothing in the real one."""
    copy = tmp_path_factory.mktemp("source")
    for folder in HOMES:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    git = "git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"
    for arguments in (["init"], ["add", "."], ["commit", "--message=source"]):
        run(*git, *arguments, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """The wheel that pip builds from the git URL."""
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", folder, f"git+{source.as_uri()}")
    (built,) = folder.glob("*.whl")
    return built


def test_the_wheel_holds_the_whole_tree(source, wheel):
    files = {
        f"{home}/{path.relative_to(source / folder).as_posix()}"
        for folder, home in HOMES.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == files


@pytest.fixture(scope="module")
def twin(wheel, tmp_path_factory):
    """The `twin` command of a new environment that has the wheel."""
    env = tmp_path_factory.mktemp("env")
    venv.create(env, symlinks=True)
    python = env / "bin" / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", *OFFLINE, wheel)
    # The dependencies are borrowed as plain folders, which leaves out the hook that points at the checkout.
    borrowed = [folder for folder in sys.path if folder.endswith("site-packages") or folder in site.getsitepackages()]
    (packages,) = env.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(borrowed))
    assert run(python, "-P", "-c", "import twin.adapters as a; print(a.__file__)").startswith(str(packages))
    # Compiled code is kept by the path of its source, so no later run could use what this one compiles.
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TWIN_CACHE", str(env / "cache"))
        yield env / "bin" / "twin"


def test_installed_it_starts_the_first_tutorial_in_an_empty_folder(twin, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Tutorial("first-run").serving("up", [twin]) as address, httpx.Client(base_url=address, trust_env=False) as web:
        (script,) = re.findall(r'<script type="module" src="(.*?)"', web.get("").text)
        assert web.get(script).status_code == 200
        assert list(web.get("api/state").json()["units"]) == ["scour", "rinser", "mill", "washer", "utilities"]
    assert len(list(tmp_path.glob("runs/*/report.html"))) == 1


def test_installed_it_runs_beside_a_users_own_controllers_module(twin, tmp_path):
    (tmp_path / "controllers.py").write_text(
        "from twin import Controller\n\nclass Cold(Controller):\n"
        "    def step(self, observation):\n        return {'hot_duty': 0, 'cold_duty': 1}\n"
    )
    (tmp_path / "config.py").write_text("raise SystemExit('shadowed')")
    common = "washer-homes", "--duration", "5 min", "--controller", "washer=controllers.py:Cold"
    batch = json.loads(run(twin, "run", *common, "--json", cwd=tmp_path))
    assert batch["kpis"]["washer.hot_water_l"] == 0 < batch["kpis"]["washer.cost"]
    ports = "--port", free_port(), "--broker-port", free_port()
    with Process(twin, "up", *common, "--speed", "max", "--no-browser", "--out", "live", *ports, cwd=tmp_path) as live:
        assert live.wait() == 0, live.output
    assert (
        json.loads((tmp_path / "live" / "kpis.json").read_text())["kpis"]["washer.cost"] == batch["kpis"]["washer.cost"]
    )
