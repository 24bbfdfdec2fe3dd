import scipy.linalg  # noqa: F401 - so that its BLAS is among those that are limited
from threadpoolctl import threadpool_info, threadpool_limits

from twin.numerics.blas import one_thread


def threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_the_limit_holds_until_the_last_of_two_overlapping_blocks_has_ended():
    with threadpool_limits(2, "blas"):
        plant, look_ahead = one_thread(), one_thread()
        look_ahead.__enter__()
        with plant:
            look_ahead.__exit__(None, None, None)
            assert threads() == {1}
        assert threads() == {2}
