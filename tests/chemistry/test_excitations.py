import numpy as np
import pytest

from cirqcare.chemistry.excitations import Kind, Strings, count_excitations, list_excitations
from cirqcare.errors import InputError, LimitError


@pytest.mark.parametrize(("occupied", "virtual", "rank"), [(1, 1, 5), (2, 3, 3), (3, 0, 1)])
def test_listing_holds_each_determinant_within_the_rank_once(occupied, virtual, rank):
    ground = 2 ** (2 * occupied) - 1
    expected = [
        bits
        for bits in range(4 ** (occupied + virtual))
        if bits.bit_count() == 2 * occupied and 1 <= (ground & ~bits).bit_count() <= rank
    ]
    listed = list_excitations(occupied, virtual, rank)
    assert sorted(ground ^ sum(1 << p for p in e.particles + e.holes) for e in listed) == expected
    assert count_excitations(occupied, virtual, rank) == len(expected)
    ranks = [len(e.holes) for e in listed]
    assert ranks == sorted(ranks)


@pytest.mark.parametrize("kind", [Kind(0, 0), Kind(2, 1), Kind(3, 4)])
def test_index_inverts_the_listing(kind):
    strings = Strings(particles=7, holes=5)
    assert np.array_equal(strings.index(*strings.labels(kind)), np.arange(strings.count(kind)))


def test_large_spaces_are_counted_but_not_listed():
    assert count_excitations(32, 32, 4) == 64**2 + 2016**2 + 41664**2 + 635376**2
    with pytest.raises(LimitError, match="--encoding integrals"):
        list_excitations(32, 32, 4)


@pytest.mark.parametrize("rank", [0, -1, 1.5, True])
def test_bad_rank_is_refused(rank):
    with pytest.raises(InputError, match="rank"):
        count_excitations(2, 2, rank)
