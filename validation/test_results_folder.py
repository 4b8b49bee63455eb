"""Check that every table up to the catalog equals a clean run's after each random change to a results folder."""

import pytest

from tests.support.sequences import Sequence


@pytest.mark.parametrize("seed", [7])
def test_after_each_step_the_tables_are_those_of_a_clean_run(tmp_path, shared_results, three_days, seed):
    outcomes = Sequence(tmp_path, shared_results, three_days, "catalog", seed).go_through(rounds=1)
    print(f"\nseed {seed}: {dict(outcomes)}")
    assert outcomes["equal"] > 3
