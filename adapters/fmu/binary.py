"""An FMU unpacked, with a library for this machine.

It lies in the cache under its digest. A temporary folder would outlive a worker that is killed, and every worker
would compile the sources again.
"""

import io
import os
import shlex
import shutil
import subprocess
import time
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import fmpy
from filelock import FileLock

from twin.cache import cache_folder
from twin.errors import InputError

from .description import Fmu

_KEPT_S = 90 * 24 * 3600
_COMPILE_S = 600


def library_of(fmu: Fmu) -> Path:
    """The path of its library, which is `binaries/<platform>/<name>` in the unpacked FMU."""
    platform = fmpy.platform if fmu.is_fmi2 else fmpy.platform_tuple
    inside = Path("binaries", platform, fmu.model.coSimulation.modelIdentifier + fmpy.sharedLibraryExtension)
    cache = cache_folder().resolve() / "fmus"
    folder, unfinished = cache / f"{fmu.digest}-{fmpy.platform_tuple}", cache / "unfinished"
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with FileLock(cache / "lock"):
            if not (folder / inside).is_file():
                for old in cache.iterdir():
                    if old in (folder, unfinished) or time.time() - old.stat().st_mtime > _KEPT_S:
                        shutil.rmtree(old, ignore_errors=True)
                try:
                    _unpack(fmu, unfinished)
                    if not (unfinished / inside).is_file():
                        _compile(fmu, unfinished, inside)
                    unfinished.rename(folder)
                finally:
                    shutil.rmtree(unfinished, ignore_errors=True)
            os.utime(folder)
    except OSError as error:
        raise InputError(
            f"{fmu.path} cannot be unpacked into {cache} ({error.strerror}). Make room, or set TWIN_CACHE."
        ) from error
    return folder / inside


def _unpack(fmu: Fmu, folder: Path) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(fmu.packed)) as archive:
            for member in archive.infolist():
                member.filename = member.filename.replace("\\", "/")
                archive.extract(member, folder)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{fmu.path} is damaged ({error}). Copy or export it again.") from error


def _compile(fmu: Fmu, folder: Path, library: Path) -> None:
    others = sorted(each.name for each in folder.glob("binaries/*") if any(each.glob("*")))
    lack = f"{fmu.path} has no {library.as_posix()} for this machine"
    lack += f", only binaries for {', '.join(others)}." if others else "."
    remedy = f"Export it again for {library.parent.name}"
    builds = [each for each in fmu.model.buildConfigurations if each.modelIdentifier == library.stem]
    sets = (builds or fmu.model.buildConfigurations or [None])[0]
    sets = [] if sets is None else sets.sourceFileSets
    sources = [f"./{name}" for each in sets for name in each.sourceFiles]
    if not sources or not (folder / "sources").is_dir():
        raise InputError(f"{lack} {remedy}, or with its C sources.")
    compiler = shlex.split(os.environ.get("CC") or next(filter(shutil.which, ("cc", "gcc", "clang")), "cc"))
    if not shutil.which(compiler[0]):
        raise InputError(f"{lack} It has sources, but there is no C compiler. Install gcc or set CC. Or: {remedy}.")
    options = ["-I.", f"-I{Path(fmpy.__file__).parent / 'c-code'}"]
    # The standard lets sources put the model's name before each function's. A library must not.
    options += ["-DDISABLE_PREFIX", "-DFMI2_OVERRIDE_FUNCTION_PREFIX", "-DFMI3_OVERRIDE_FUNCTION_PREFIX"]
    for each in sets:
        options += [f"-I./{name}" for name in each.includeDirectories]
        for macro in each.preprocessorDefinitions:
            options.append(f"-D{macro.name}" + ("" if macro.value is None else f"={macro.value}"))
    (folder / library).parent.mkdir(parents=True, exist_ok=True)
    command = [*compiler, "-shared", "-fPIC", "-O2", *options, *sources, "-o", str(folder / library), "-lm"]
    why = f"it took over {_COMPILE_S} s"
    with suppress(subprocess.TimeoutExpired):
        done = subprocess.run(command, cwd=folder / "sources", capture_output=True, timeout=_COMPILE_S, check=False)
        if not done.returncode:
            return
        lines = done.stderr.decode(errors="replace").splitlines()
        why = next((line for line in lines if "error" in line), f"exit code {done.returncode}")[:300]
    raise InputError(f"{lack} Its sources do not compile ({why}). {remedy}.")
