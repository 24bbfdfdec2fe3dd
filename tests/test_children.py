import errno
import os

from rig.servers import wait_for
from twin import children


def test_a_child_is_started_again_even_if_the_system_refuses_at_first(monkeypatch):
    starts, deaths = [], []

    class Dead:
        recipe, last_words = (), ""

        def __init__(self):
            starts.append(self)
            if len(starts) in (2, 3):
                raise OSError(errno.ENOMEM, os.strerror(errno.ENOMEM))

        def receive(self):
            return None

        def stop(self):
            return 1 if len(starts) == 1 else 0

    monkeypatch.setattr(children, "Child", Dead)
    monkeypatch.setattr(children, "_FIRST_WAIT_S", 0.001)
    supervisor = children.Supervisor("The twin", Dead(), may_end=True, on_death=lambda _, why: deaths.append(why))
    wait_for(lambda: not supervisor.thread.is_alive())
    assert len(starts) == 4 and supervisor.death is None
    assert deaths[1:] == [f"cannot be started again ({os.strerror(errno.ENOMEM)})."] * 2
