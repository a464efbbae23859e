import itertools

import numpy as np
import pytest

from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.chemistry.truncation import truncate
from cirqcare.errors import InputError
from support.plasmon import ring_ccd


@pytest.fixture(scope="module")
def chain():
    return as_reference(hydrogen_chain(6), localize="boys")


@pytest.mark.parametrize("cutoff", [None, 1, 3])
@pytest.mark.parametrize("threshold", [None, 1e-3, 10])
@pytest.mark.parametrize("scattering", ["one", "two"])
def test_against_the_rule_applied_to_each_integral(chain, cutoff, threshold, scattering):
    found, report = truncate(chain, cutoff=cutoff, threshold=threshold, scattering=scattering)
    distance = np.linalg.norm(chain.centres[:, None] - chain.centres, axis=2)

    def passes(index, value):
        widest = max(distance[pair] for pair in itertools.combinations(index, 2))
        return widest <= (cutoff or np.inf) and abs(value) >= (threshold or 0)

    for (p, q), value in np.ndenumerate(chain.fock):
        assert found.fock[p, q] == value * (p == q or passes((p, q), value))
    for (p, q, r, s), value in np.ndenumerate(chain.two_body):
        kinds = "".join("ov"[index >= 3] for index in (p, q, r, s))
        allowed = scattering == "two" or q in (p, r) or s in (p, r) or kinds in ("ovov", "vovo")
        keep = (p == q and r == s) or (allowed and passes((p, q, r, s), value))
        assert found.two_body[p, q, r, s] == value * keep
    for axes in ((2, 3, 0, 1), (1, 0, 3, 2)):
        assert np.array_equal(found.two_body, found.two_body.transpose(axes))
    lost = np.abs(np.append(chain.fock - found.fock, chain.two_body - found.two_body))
    assert report.kept == np.count_nonzero(found.fock) + np.count_nonzero(found.two_body)
    assert (report.dropped, report.largest_dropped) == (np.count_nonzero(lost), lost.max())
    assert report.dropped_weight == pytest.approx(lost.sum())


def test_energy_converges_with_the_cutoff(chain):
    errors = [abs(ring_ccd(truncate(chain, cutoff=x)[0]) - ring_ccd(chain)) for x in (1, 3, 5)]
    assert errors[0] > 10 * errors[1] > errors[2] == 0


def test_refusals(chain):
    for options in ({"cutoff": -1}, {"threshold": np.nan}, {"cutoff": "4"}, {"scattering": "3"}):
        with pytest.raises(InputError, match=next(iter(options))):
            truncate(chain, **options)
    with pytest.raises(InputError, match="--threshold"):
        truncate(as_reference(hydrogen_chain(2)), cutoff=4)
