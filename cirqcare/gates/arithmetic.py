"""Addition and comparison from temporary ANDs (Gidney, arXiv:1709.06648)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.primitives import AND, CX, UNAND, X


def carries(a: Sequence[int], b: Sequence[int], carry: Sequence[int]) -> Iterator[Step]:
    """Computes the carry out of each bit of a + b. Here the least significant bit is first."""
    for i, out in enumerate(carry):
        if i:
            yield Step(CX, (carry[i - 1], a[i]))
            yield Step(CX, (carry[i - 1], b[i]))
        yield Step(AND, (a[i], b[i], out))
        if i:
            yield Step(CX, (carry[i - 1], out))


@dataclass(frozen=True, eq=False)
class Add(Composite):
    """|a⟩|b⟩ → |a⟩|a + b mod 2ⁿ⟩, in n - 1 Toffolis."""

    bits: int

    def _num_qubits_(self) -> int:
        return 2 * self.bits

    def work(self, style: Style) -> int:
        return self.bits - 1

    def steps(self, style: Style) -> Iterator[Step]:
        a, b, carry = (wires[::-1] for wires in registers(self.bits, self.bits, self.bits - 1))
        yield from carries(a, b, carry)
        if carry:
            yield Step(CX, (carry[-1], b[-1]))
        yield Step(CX, (a[-1], b[-1]))
        for i in reversed(range(len(carry))):
            if i:
                yield Step(CX, (carry[i - 1], carry[i]))
            yield Step(UNAND, (a[i], b[i], carry[i]))
            if i:
                yield Step(CX, (carry[i - 1], a[i]))
            yield Step(CX, (a[i], b[i]))


@dataclass(frozen=True, eq=False)
class LessThan(Composite):
    """|a⟩|b⟩|t⟩ → |a⟩|b⟩|t ⊕ (a < b)⟩, in n Toffolis."""

    bits: int

    def _num_qubits_(self) -> int:
        return 2 * self.bits + 1

    def work(self, style: Style) -> int:
        return self.bits

    def steps(self, style: Style) -> Iterable[Step]:
        a, b, (target,), carry = registers(self.bits, self.bits, 1, self.bits)
        # The complement of a, plus b, overflows exactly when a < b.
        outer = [*(Step(X, (wire,)) for wire in a), *carries(a[::-1], b[::-1], carry)]
        return within(outer, [Step(CX, (carry[-1], target))])
