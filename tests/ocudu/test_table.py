from client.ocudu.comparison.table import change


def test_a_change_has_the_interval_of_its_pairs():
    # The ratios are 0.4, 0.5 and 0.6, so the standard error is 0.1 / sqrt(3), and t is 4.303.
    assert change([4, 5, 6], [10, 10, 10]) == "-50.0% (-74.8% to -25.2%)"


def test_one_seed_gives_no_interval_and_zero_gives_no_ratio():
    assert change([3], [4]) == "-25.0%"
    assert change([1, 2], [0, 0]) == "theirs is zero"
