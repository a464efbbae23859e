"""The preconditioned method: the energy as one overlap of two short inversions.

With M = [[A + it, sB], [sB*, A* − it]], the energy E = c Tr(BT) is

    E = −(c/π) ∫₀^∞ dt ∫₀¹ d(s²) Tr( [M⁻¹]₁₁ B (A* − it)⁻¹ B* ).

Both inverses are preconditioned by a diagonal d, which moves into B. The normalization is then
near the second-order energy, and the degrees depend on how stable the reference is, not on its
deepest level. `groups` splits the problem, `nodes` chooses t and s, `degrees` the polynomials, and
`method` joins them into the plan of `plan`.
"""
