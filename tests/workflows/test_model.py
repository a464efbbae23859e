import numpy as np
import pytest

from cirqcare.errors import InputError, LimitError
from cirqcare.workflows.model import paper_model


def test_values_are_the_printed_laws():
    model = paper_model(volume=7, cutoff=4, dimensions=2, rank=3, epsilon=0.01, resolvent_bound=2)
    assert model.two_electron == pytest.approx(7 * 2**3 * 3**6 * 4**19 / 0.01)
    assert model.single_electron == pytest.approx(7 * 2**3 * 3**3 * 4**13 / 0.01)
    assert model.classical == pytest.approx(7 * 4**14)
    assert "not gate counts" in str(model)


@pytest.mark.parametrize("seed", range(20))
def test_crossover_is_one_past_the_last_rank_that_loses(seed):
    rng = np.random.default_rng(seed)
    options = {
        "volume": 1,
        "cutoff": rng.uniform(1.5, 4),
        "dimensions": int(rng.integers(1, 4)),
        "epsilon": 10 ** rng.uniform(-4, 12),
    }
    models = [paper_model(rank=rank, **options) for rank in range(1, 70)]
    for regime in "two_electron", "single_electron":
        losing = [m.rank for m in models if getattr(m, regime) >= m.classical]
        assert getattr(models[0], regime + "_crossover") == max(losing, default=0) + 1


def test_no_crossover_without_neighbours():
    model = paper_model(volume=10, cutoff=1)
    assert model.two_electron_crossover is None
    assert "never" in str(model)


@pytest.mark.parametrize(
    "options",
    [{"volume": 0}, {"cutoff": 0.5}, {"epsilon": np.nan}, {"dimensions": 4}, {"rank": 0}],
)
def test_bad_input_is_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        paper_model(**{"volume": 10, "cutoff": 3} | options)


def test_overflow_is_refused():
    with pytest.raises(LimitError, match="Lower the rank"):
        paper_model(volume=10, cutoff=10, rank=1000)
