"""Runs the examples, and puts each one's plot and output on its page. Run it with `make examples`.

With names, such as `cold_slug`, it runs only those. The sentences of a page are yours to bring up to date:
tests/test_examples.py says which figures no longer agree.
"""

import importlib.util
import io
import re
import runpy
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent
EXAMPLES, PLOTS = DOCS.parent / "examples", DOCS / "images" / "examples"
NOT_INSTALLED_BY_MAKE = {"learn_with_stable_baselines3": "stable_baselines3"}
OUTPUT = re.compile(r"(?<=^```text\n).*?(?=^```)", re.M | re.S)


def make(name: str) -> None:
    with chdir(PLOTS), redirect_stdout(io.StringIO()) as printed:
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    page = DOCS / "examples" / f"{name}.md"
    page.write_text(
        OUTPUT.sub(lambda _: printed.getvalue(), page.read_text(encoding="utf-8"), count=1), encoding="utf-8"
    )
    # A palette makes a plot a third of the size.
    Image.open(plot := PLOTS / f"{name}.png").convert("RGB").quantize(128).save(plot, optimize=True)


def main(names: list[str]) -> None:
    for name in names or sorted(path.stem for path in EXAMPLES.glob("*.py")):
        needed = NOT_INSTALLED_BY_MAKE.get(name)
        if needed and not importlib.util.find_spec(needed):
            print(f"{name}: left as it is, because {needed} is not installed")
        else:
            print(name, flush=True)
            make(name)


if __name__ == "__main__":
    main(sys.argv[1:])
