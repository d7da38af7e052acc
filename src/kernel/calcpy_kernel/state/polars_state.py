"""Polars' options and its random generator. Both live in Rust, so their use is seen by the calls that lead there."""
from __future__ import annotations

import json
import os
import sys
from functools import wraps
from typing import Any, Callable

from ..base import private_names
from .process_settings import PolarsOptions
from .settings import State

# The methods that make text of values, in which the options show.
FORMATTING = {
    "DataFrame": "__str__ __repr__ _repr_html_ glimpse show to_dummies pivot write_csv write_json write_ndjson",
    "Series": "__str__ __repr__ _repr_html_ to_dummies hist",
    "LazyFrame": "__str__ _repr_html_ explain show sink_csv sink_ndjson",
    "Expr": "__str__ __repr__",
}
# How far to look for the generator's place in its sequence.
MAX_DRAWS = 2_000_000


def _before(owner: Any, name: str, tell: Callable[..., object]) -> None:
    """Has `tell` called with the arguments of each call of that function or method."""
    member = vars(owner).get(name)
    function = member.__func__ if isinstance(member, classmethod) else member
    if not callable(function):
        return

    @wraps(function)
    def telling(*args: Any, **options: Any) -> Any:
        tell(*args, **options)
        return function(*args, **options)

    setattr(owner, name, classmethod(telling) if isinstance(member, classmethod) else telling)


class Generator(State):
    """Polars cannot tell its generator's state. So that is kept as a seed and a number of draws, or None if unseeded.

    The number is found by drawing once more, and looking that draw up among those that follow from the seed.
    """

    def __init__(self, polars: Any) -> None:
        self.name, self.value, self.is_blind = "~polars.random", None, False
        self._set_seed = polars.set_random_seed
        self._cards = polars.Series(range(24))
        # Where the generator stood at the run's first query, or after its last seed.
        self._start: tuple[int, int] | None = None
        self._is_seeded_here = self._has_drawn = self.is_probing = False
        self._places: tuple[int | None, dict[Any, int]] = None, {}
        # For runs with no seed of the user's: a random one from which no cell has drawn, and its first draw.
        self._spare: tuple[int, Any] | None = None

    def _draw(self) -> Any:
        return tuple(self._cards.shuffle().to_list())

    def _go_to(self, seed: int, draws: int) -> None:
        self._set_seed(seed)
        for _ in range(draws):
            self._cards.shuffle()

    def _draws_since(self, seed: int) -> int:
        drawn = self._draw()
        if self._places[0] != seed:
            self._places = seed, {}
        places = self._places[1]
        if hash(drawn) not in places:
            self._go_to(seed, len(places))
            while hash(drawn) not in places and len(places) < MAX_DRAWS:
                places[hash(self._draw())] = len(places)
        return places.get(hash(drawn), MAX_DRAWS)

    def _has_moved(self) -> bool:
        """From the spare seed."""
        has_moved = self._spare is None or self._draw() != self._spare[1]
        self._spare = None if has_moved else self._spare
        return has_moved

    def _spare_seed(self) -> int:
        if not self._spare:
            seed = int.from_bytes(os.urandom(8), "little")
            self._set_seed(seed)
            self._spare = seed, self._draw()
        return self._spare[0]

    def _unobserved(self, work: Callable[..., Any], *args: Any) -> Any:
        self.is_probing = True
        try:
            return work(*args)
        finally:
            self.is_probing = False

    def may_draw(self, *_args: Any, **_options: Any) -> None:
        if not (self._start or self.is_probing):
            seed, draws = self.value or (self._unobserved(self._spare_seed), 0)
            self._start = seed, draws
            self._unobserved(self._go_to, seed, draws)

    def seeding(self, seed: Any) -> None:
        if not self.is_probing and type(seed).__name__.startswith(("int", "uint")) and 0 <= seed < 1 << 64:
            self._has_drawn |= not self._is_seeded_here and self._unobserved(self._moved_to) is not None
            self._start, self._is_seeded_here = (int(seed), 0), True

    def _moved_to(self) -> int | None:
        """The number of draws, if it has changed. Without a seed of the user's, any number will do."""
        if not self._start:
            return None
        seed, before = self._start
        now = self._draws_since(seed) if self.value or self._is_seeded_here else int(self._has_moved())
        return None if now == before else now

    def enter(self, value: Any) -> None:
        self.value, self._start = value, None
        self._is_seeded_here = self._has_drawn = False
        if self.is_blind:
            self.may_draw()

    def leave(self) -> tuple[bool, bool]:
        if not self._start:
            return False, False
        draws = self._unobserved(self._moved_to)
        has_drawn = self._has_drawn or (draws is not None and not self._is_seeded_here)
        has_changed = self._is_seeded_here or (has_drawn and self.value is not None)
        if has_changed:
            self.value = self._start[0], draws or 0
        return has_drawn, has_changed

    def mark(self) -> Any:
        return None

    def absorb(self, mark: Any) -> None:
        pass


class Config:
    """Reads and writes the options that are no environment variables."""

    def __init__(self, polars: Any) -> None:
        self._config = polars.Config

    def read(self) -> dict[str, Any]:
        return json.loads(self._config.save())["direct"]

    def write(self, changes: dict[str, Any]) -> None:
        """Polars also reads its environment variables anew."""
        saved = json.loads(self._config.save())
        self._config.load(json.dumps({**saved, "direct": {**saved["direct"], **changes}}))


def observe(polars: Any, options: PolarsOptions) -> list[State]:
    """Connects `options` with Polars, and gives the state of its generator."""
    generator = Generator(polars)
    # An expression that makes text may be computed by any later query.
    has_text_expressions = False

    def touch(*_args: Any, **_options: Any) -> None:
        options.is_touched = True

    def making_text(*_args: Any, **_options: Any) -> None:
        nonlocal has_text_expressions
        has_text_expressions = options.is_touched = True

    def casting(_self: Any, *args: Any, **named: Any) -> None:
        given = [*args, *named.values()]
        kinds = [kind for each in given for kind in (each.values() if isinstance(each, dict) else [each])]
        if any(kind is str or kind is polars.String or type(kind) is polars.String for kind in kinds):
            making_text()

    def querying(*_args: Any, **_options: Any) -> None:
        if not generator.is_probing:
            options.is_touched |= has_text_expressions
            generator.may_draw()

    options.config = Config(polars)
    for name, member in list(vars(polars.Config).items()):
        if isinstance(member, classmethod):
            _before(polars.Config, name, touch)
    for kind, names in FORMATTING.items():
        for name in names.split():
            _before(getattr(polars, kind), name, touch)
        _before(getattr(polars, kind), "cast", casting)
    _before(polars.Expr, "hist", making_text)
    _before(polars.DataFrame, "sample", generator.may_draw)
    if not _observe_core(generator, querying):
        _before(polars, "set_random_seed", generator.seeding)
        generator.is_blind = options.is_blind = True
    return [generator]


def _observe_core(generator: Generator, querying: Callable[..., None]) -> bool:
    """Every expression is computed by a query of Polars' module in Rust."""
    core: Any = sys.modules.get("polars._plr") or sys.modules.get("polars.polars")
    if not (private_names.has_all("polars", core, "PyLazyFrame", "set_random_seed")
            and private_names.has_all("polars", core.PyLazyFrame, "collect")):
        return False
    try:
        for owner in (core.PyLazyFrame, core):
            for name in list(vars(owner)):
                if name.startswith(("collect", "sink", "profile")) and name != "collect_schema":
                    _before(owner, name, querying)
    except TypeError:
        private_names.note_missing("polars", "PyLazyFrame.__setattr__")
        return False
    _before(core, "set_random_seed", generator.seeding)
    return True
