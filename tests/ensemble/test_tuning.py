from ddop_bridge.ensemble import tuning


def test_lambda_leaves_its_usual_value_only_for_a_clear_gain():
    assert tuning._best_by(lambda cost: 90 + 0.1 * (cost == 0.6)) == 0.8
    assert tuning._best_by(lambda cost: 90 + 0.5 * (cost == 0.6)) == 0.6
    assert tuning._best_by(lambda cost: 80 - 5 * cost) == 0.5
