"""Whether an FCIDUMP file without its closing constant is whole, or was cut short.

A molecule has every h_pp and (pp|pp). A lattice model may have either on a few sites or on none,
so it is judged by whether a list of terms breaks off on its way through the sites.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from cirqcare._arrays import Array
from cirqcare.formats.read.fcidump_lines import Table


def seems_whole(one_body: Table, two_body: Table, last: Array) -> bool:
    """Judges the file by its last section, which is the one that a cut hits.

    Args:
        last: The four indices on the last line.
    """
    distinct = ~np.eye(len(one_body.listed), dtype=bool)
    energies, hoppings = one_body.listed.diagonal(), one_body.listed & distinct
    repulsions = np.einsum("pppp->p", two_body.listed)
    coulomb, direct, swapped = (
        np.einsum(f"{order}->pq", two_body.listed) for order in ("ppqq", "pqpq", "pqqp")
    )
    exchange = (direct | swapped) & distinct
    is_bound = energies.any() and (one_body.values.diagonal() <= 0).all()
    if (exchange & coulomb)[distinct].all() and is_bound:
        return bool(energies.all() and repulsions.all())
    if not last[1]:  # Orbital energies follow the integrals.
        return True
    site = int(last[0]) - 1
    if last[3]:
        is_impurity = repulsions.sum() == 1 and (
            np.array_equal(energies, repulsions) or _is_star(hoppings, site)
        )
        if is_impurity and not exchange.any():
            return True
        interacting = np.asarray(two_body.listed.any(axis=(1, 2, 3)))
        return not (_breaks_off(repulsions, site) or _breaks_off(interacting, site))
    is_joined = hoppings.any(axis=1).all()
    marks_impurities = is_joined and np.array_equal(energies, repulsions)
    may_be_cut = (last[0] == last[1] or energies.sum() > 1) and not marks_impurities
    if may_be_cut and _breaks_off(energies, site):
        return False
    if not is_joined:  # Then only the two-electron terms can move electrons.
        return bool(exchange.any() and (energies.all() or not hoppings.any()))
    return bool(energies.all() or connected_components(hoppings | exchange)[0] == 1)


def _breaks_off(listed: Array, site: int) -> bool:
    """Whether the listed sites run from one end, and stop short of the other.

    Args:
        site: The one on the last line. A list that ends on the last site did not start there.
    """
    count = int(listed.sum())
    if count in (0, len(listed)):
        return False
    rising = listed[:count].all()
    falling = listed[-count:].all() and (site < len(listed) - 1 or count == 1)
    return bool(rising or falling)


def _is_star(hoppings: Array, centre: int) -> bool:
    """Whether one site is joined to all of several others, and they to nothing else."""
    return bool(
        len(hoppings) > 3 and 2 * hoppings[centre].sum() == hoppings.sum() == 2 * len(hoppings) - 2
    )
