"""A worker's process. Its first line has the logs. It answers each later line, a run, with that run's readings."""

import base64
import json
import pickle
import sys

from twin.calibration.runs import Run, encoded
from twin.children import Parent


def main() -> None:
    parent = Parent().watch()
    sys.path += [folder for folder in parent.orders if folder not in sys.path]
    playbacks = pickle.loads(base64.b64decode(parent.lines.get()))
    while True:
        readings = Run(*json.loads(parent.lines.get())).made(playbacks)
        parent.tell({"readings": encoded(readings)})


if __name__ == "__main__":
    main()
