from tuning.search.scoring import score_settings


def test_a_setting_gets_no_credit_for_an_easy_block():
    """Blocks 0 and 1 are two seeds of one instance. The last setting ran only on the easy one, and lost there."""
    effects = score_settings([{0: 1, 1: 101}, {0: 2, 1: 102}, {0: 3}], instances=1)
    assert effects[0] < effects[1] < effects[2]
