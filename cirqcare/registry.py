"""Tables of interchangeable parts, such as methods and formats, by the names that users give."""

import inspect
import pkgutil
from collections.abc import Iterator, MutableMapping
from typing import Generic, NamedTuple, TypeVar

from cirqcare.errors import InputError

T = TypeVar("T")


class Entry(NamedTuple):
    """One line of a registry.

    Attributes:
        target: Where the object is, as "module:name". It is imported when it is first used, so
            that help texts can list a registry without loading Cirq or PySCF.
        meaning: A few words for help texts.
        uses: The tasks that it serves, where a registry's entries differ in that.
    """

    target: str
    meaning: str
    uses: tuple[str, ...] = ()


class Registry(MutableMapping[str, T], Generic[T]):
    """A dictionary that loads its values late, and knows what each name means.

    >>> norms = Registry("norm", {"euclid": Entry("math:hypot", "the usual length")})
    >>> norms.named("euclid")(3, 4), norms.meanings()
    (5.0, {'euclid': 'the usual length'})
    """

    def __init__(self, noun: str, entries: dict[str, Entry]) -> None:
        self.noun = noun
        self._entries = dict(entries)
        self._loaded: dict[str, T] = {}

    def __getitem__(self, name: str) -> T:
        if name not in self._loaded:
            self._loaded[name] = pkgutil.resolve_name(self._entries[name].target)
        return self._loaded[name]

    def __setitem__(self, name: str, value: T) -> None:
        """Adds an object while the program runs. It is offered for every task."""
        uses = {use for entry in self._entries.values() for use in entry.uses}
        meaning = (inspect.getdoc(value) or name).splitlines()[0].rstrip(".")
        self._entries[name], self._loaded[name] = Entry("", meaning, tuple(uses)), value

    def __delitem__(self, name: str) -> None:
        del self._entries[name]
        self._loaded.pop(name, None)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return f"<Registry of each {self.noun}: {', '.join(self)}>"

    def meanings(self, use: str | None = None) -> dict[str, str]:
        """The names with their meanings: all of them, or those that serve one task."""
        entries = self._entries.items()
        return {name: entry.meaning for name, entry in entries if use in (None, *entry.uses)}

    def named(self, name: str) -> T:
        """The object of that name. An unknown name is refused, with the known ones."""
        if name not in self:
            raise InputError(f"There is no {self.noun} {name!r}. Choose from {', '.join(self)}.")
        return self[name]
