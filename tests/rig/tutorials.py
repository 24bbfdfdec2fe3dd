"""Follows a tutorial as a reader does, and takes its pictures when `make pictures` asks for them."""

import io
import os
import re
import shlex
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import KDTree

from rig.browser import press
from rig.command import twin_command
from rig.docs import ROOT
from rig.servers import PATIENCE_S, TWIN, Process, wait_for

# A block, with the name of its file if the paragraph before it ends in "as `NAME`:".
_BLOCK = re.compile(r"(?:as `(\S+)`:\n\n)?^```(\w+)\n((?s:.*?))^```", re.M)
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_MARGIN_PX = 8


class Tutorial:
    """The files, commands and outputs of a page in docs/tutorials. Files are saved in the present folder."""

    def __init__(self, name):
        self.text = (ROOT / "docs" / "tutorials" / f"{name}.md").read_text(encoding="utf-8")
        self.blocks = _BLOCK.findall(self.text)

    def follow(self):
        """Saves each file and runs each command. A `text` block must be part of what the command before it printed."""
        printed = None
        for name, language, body in self.blocks:
            if name:
                Path(name).write_text(body, encoding="utf-8")
            elif language == "sh":
                printed = "".join(map(_run, body.replace("\\\n", " ").splitlines()))
            else:
                assert_shown(body, printed)

    @contextmanager
    def serving(self, command, twin=TWIN):
        """Starts the page's `twin COMMAND`, on free ports. Gives the address, and ends with Ctrl-C as the page does."""
        (place,) = [place for place, block in enumerate(self.blocks) if block[2].startswith(f"twin {command}")]
        words = shlex.split(self.blocks[place][2])[1:]
        ports = ["--port", 0, *(["--broker-port", 0] if command == "up" else [])]
        with Process(*twin, *words, *ports, "--no-browser") as process:
            # A first start compiles the whole plant, which needs more than the usual patience.
            wait_for(lambda: "http://" in process.output or process.popen.poll() is not None, timeout=3 * PATIENCE_S)
            assert process.popen.poll() is None, process.output
            yield re.search(r"http://\S+", process.output)[0]
            assert process.stop(signal.SIGINT) == 0, process.output
            assert_shown(self.blocks[place + 1][2], process.output, numbers=False)
            self.printed = process.output

    def says(self, words):
        """The words, which the page must have too."""
        assert words in " ".join(self.text.split())
        return words

    def press(self, scope, name):
        """Presses a button that the page names in bold."""
        self.says(f"**{name}**")
        press(scope, name)


def _run(line):
    program, *words = shlex.split(line)
    if program == "python":
        with Process(sys.executable, *words) as process:
            assert process.wait() == 0, process.output
            return process.output
    assert program == "twin", line
    # The results are the same with any number of workers, and each one costs its start.
    workers = ["--workers", 1] if words[0] in ("trial", "calibrate") else []
    code, output, messages = twin_command(*words, *workers)
    assert code == 0, (line, messages)
    return output + messages


def assert_shown(quoted, printed, numbers=True):
    """Each quoted paragraph is in the output. `…` is for what is left out, and other machines may round differently."""
    output = " ".join(printed.split())
    for part in filter(None, (" ".join(each.split()) for each in re.split(r"…|\n\n", quoted))):
        pattern = f"({_NUMBER.pattern})".join(map(re.escape, _NUMBER.split(part)))
        expected = pytest.approx([float(each) for each in _NUMBER.findall(part)], rel=0.03)
        found = [[float(each) for each in match.groups()] for match in re.finditer(pattern, output)]
        assert expected in found if numbers else found, f"{part!r} is not in:\n{printed}"


def picture(name, page, *parts):
    """Saves the least rectangle around the `parts`, or else the window, in the folder that `PICTURES` names."""
    for part in parts:
        part.wait_for()
    if not os.environ.get("PICTURES"):
        return
    page.mouse.move(0, 0)
    page.evaluate("document.getElementById('toasts')?.replaceChildren()")
    page.wait_for_timeout(1500)  # trends are drawn on a canvas, which gives nothing to wait on
    image = Image.open(io.BytesIO(page.screenshot(full_page=bool(parts))))
    if parts:
        boxes = [part.bounding_box() for part in parts]
        left, top = (max(0, min(box[axis] for box in boxes) - _MARGIN_PX) for axis in "xy")
        right = min(image.width, max(box["x"] + box["width"] for box in boxes) + _MARGIN_PX)
        bottom = min(image.height, max(box["y"] + box["height"] for box in boxes) + _MARGIN_PX)
        image = image.crop((left, top, right, bottom))
    _in_256_colours(image.convert("RGB")).save(ROOT / os.environ["PICTURES"] / f"{name}.png", optimize=True)


def _in_256_colours(image):
    """For a small file. Each of Pillow's own methods either tints the large grey areas or loses the small marks."""
    commonest = [colour for _, colour in sorted(image.getcolors(1 << 24), reverse=True)[:64]]
    spread = image.quantize(192, Image.Quantize.MAXCOVERAGE).getpalette()
    palette = np.vstack([commonest, np.reshape(spread, (-1, 3))]).astype(np.uint8)
    small = Image.fromarray(KDTree(palette).query(np.asarray(image))[1].astype(np.uint8))
    small.putpalette(palette.tobytes())
    return small
