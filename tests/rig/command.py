"""The command line in the test's own process."""

import io
from contextlib import redirect_stderr, redirect_stdout

import pytest

from twin.adapters.cli import main


def twin_command(*arguments):
    """The exit code, output and messages of `twin …`."""
    output, messages = io.StringIO(), io.StringIO()
    with redirect_stdout(output), redirect_stderr(messages), pytest.raises(SystemExit) as ended:
        main(list(map(str, arguments)))
    return ended.value.code, output.getvalue(), messages.getvalue()
