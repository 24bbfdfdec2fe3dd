import pytest

from twin import InputError
from twin.scenario.plugins import controller_type


@pytest.mark.parametrize("name", ["washer-p,gain=0.05", "mine.py:Mine,gain=1,aim=2", "mine.fmu,gain=1.5"])
def test_a_name_with_settings_as_in_a_trial_is_told_where_settings_go(name):
    with pytest.raises(InputError, match=r"--set UNIT\.controller\.settings.*--setting NAME=VALUE"):
        controller_type(name)


def test_a_folder_may_have_a_comma_and_an_equals_sign_in_its_name(tmp_path):
    path = tmp_path / "tuned,gain=1" / "mine.py"
    path.parent.mkdir()
    path.write_text("import twin\nclass Mine(twin.Controller):\n    def step(self, observation): return {}\n")
    assert controller_type(f"{path}:Mine").__name__ == "Mine"
