import numpy as np
from structured_arrays import PATTERNS, seeds, structured_array


def test_a_seed_gives_one_array_with_some_values():
    for seed in range(2 * len(PATTERNS)):
        made, again = structured_array(seed, 5000), structured_array(seed, 5000)
        assert (made.name, made.values.tobytes()) == (again.name, again.values.tobytes())
        assert made.present.any()
        assert not np.isinf(made.values).any()


def test_the_environment_lengthens_a_run(monkeypatch):
    monkeypatch.setenv("SKQUANT_STRUCTURED_ROUNDS", "500")
    monkeypatch.setenv("SKQUANT_STRUCTURED_SEED", "7")
    assert seeds(10) == range(7, 507)
