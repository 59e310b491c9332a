"""Learns from the survey's runs how a model seeds itself, and what must therefore be left alone."""

import random
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from advisor.capture.ambient import GLOBALS, Ambient
from advisor.capture.seeding import FEW, UNTRIED, WIDE, Origin, Seeder, SeedPolicy
from advisor.capture.session import subclasses
from advisor.introspection.observer import Run
from advisor.introspection.seed_places import History, judge_places


class SeedStudy:
    """Call `brief` before each independent run, and `learn` after it.

    A seed that comes up in a second run is given the same numbers as in the first. Seeds that the model
    derives from it then come up again too, and so are recognised as constants.
    """

    def __init__(self) -> None:
        self.policy = SeedPolicy()
        self.replaced: list[Origin] = []  # constants that are varied, since nothing else would
        self._kept: dict[str, Origin] = {}  # constants that are part of the model, and were drawn from
        self._keys: dict[str, int] = {}
        self._adopted: frozenset[str] = frozenset()
        self._runs: list[Run] = []
        self._twins: set[frozenset[str]] = set()
        self._judged: set[str] = set()

    def before_patching(self, ambient: Iterable[Ambient]) -> None:
        """Looks at the generators as the user left them."""
        fresh = {kind.__qualname__ for kind in subclasses(random.Random) if _is_engine(kind)} - self._judged
        self._judged |= fresh
        self.policy.engines += sorted(fresh)
        if not self._runs:
            firsts: dict[int, str] = {}
            for item in ambient:
                if (leader := firsts.setdefault(item.fingerprint(), item.name)) != item.name:
                    self.policy.leaders[item.name] = leader

    def brief(self, seeder: Seeder) -> None:
        seeder.adopted = self._adopted
        seeder.pinned = {} if self.replaced else dict(self._keys)

    def recurring(self, seeder: Seeder) -> list[Origin]:
        """The seeds of the run just made that were given an earlier run's numbers."""
        return [item for item in seeder.history if item.token in seeder.pinned and not item.fixed]

    def learn(self, run: Run, seeder: Seeder, varies: bool, noise: Collection[str] = ()) -> range:
        """Returns the numbers of the runs so far that this one shows not to be valid replications.

        `varies` tells that the outputs vary even if no generator's seed does. Seeds in `noise` never stay.
        """
        self._runs.append(run)
        number, spoilt = len(self._runs), range(0)
        self.policy.fixed += sorted(
            {item.token for item in seeder.history if item.fixed} - {*self.policy.fixed}
        )
        self._kept |= {item.token: item for item in run.origins if item.fixed}
        self._adopted = frozenset()
        if constants := self.recurring(seeder):
            tokens = {item.token for item in constants}
            if not (varies or self.policy.fixed or any(item.token not in tokens for item in run.origins)):
                noise = tokens
            self.replaced = [item for item in constants if item.token in noise]
            kept = [item for item in constants if item.token not in noise]
            self.policy.fixed += sorted({item.token for item in kept})
            self._kept |= {item.token: item for item in kept if item in run.origins}
            self._adopted = frozenset(item.label for item in kept)
            spoilt = range(0 if kept else number - 1, number)
        self._keys |= {token: key for token, key in seeder.keys.items() if token}
        return range(number) if self.learn_twins(run, seeder) else spoilt

    def settle(self, histories: Sequence[History], unsteady: Iterable[str]) -> None:
        """Decides about the seeds of runs to come. Those set at `unsteady` places are always replaced."""
        places = judge_places(histories, self.policy.fixed) | dict.fromkeys(unsteady, WIDE)
        # A run's first seed cannot come from one that was replaced. If it varies, it recurred by chance.
        if any(places.get(history[0].place) == FEW for history in histories if history):
            self.replaced = []
        self.policy.places = dict.fromkeys(places, WIDE) if self.replaced else places
        self.policy.elsewhere = WIDE if self.replaced else UNTRIED

    def is_fixed(self, origin: Origin) -> bool:
        """Whether draws are part of the model's fixed setting, even if that was learned only later."""
        return origin.fixed or self.policy.keeps(origin)

    def captures(self, origin: Origin) -> bool:
        return self.policy.captured and origin.label not in self.policy.twins and not self.is_fixed(origin)

    def conclude(self) -> SeedPolicy:
        policy = self.policy
        policy.engines = sorted({name for run in self._runs for name in run.engines} & {*policy.engines})
        labels = {item.label for run in self._runs for item in run.origins}
        policy.strays = sorted({name for run in self._runs for name in run.strays})
        policy.drawn = sorted({label for label in labels if label[:1] not in ("", "#")} | {*policy.strays})
        policy.leaders = {name: leader for name, leader in policy.leaders.items() if name in policy.twins}
        return policy

    def reseeded(self, cheap: bool) -> dict[str, list[str]]:
        """The ambient generators to seed for every replication. A cheap model pays only for those it uses."""
        drawn = self.policy.drawn if cheap else sorted({*self.policy.drawn, *GLOBALS})
        return {
            "native": drawn,
            "captured": self.policy.strays if cheap and self.policy.captures_all else drawn,
        }

    def notes(self) -> list[str]:
        notes = []
        if self.replaced:
            notes.append(
                f"The model fixes its random seed{_values(self.replaced)}, so plain reruns would repeat the "
                "same numbers. Each replication is given a seed of its own instead."
            )
        if all(any(item.timed for item in run.origins) for run in self._runs):
            notes.append(
                "The model takes a seed from the clock, so quick reruns would repeat the same numbers. Each "
                "replication is given a seed of its own instead."
            )
        if FEW in self.policy.places.values():
            notes.append(
                "The model picks one of its seeds from a small set, as when an id is used as a seed. Such "
                "seeds stay as the model sets them, so the answer is an average over that set only, and what "
                "is drawn from them cannot be used to reduce variance."
            )
        if constants := [item for item in self._kept.values() if self.policy.places.get(item.place) != FEW]:
            notes.append(
                f"One of the model's seeds is a constant{_values(constants)} while its other "
                "randomness varies. It is treated as part of the model, like a fixed layout, and stays "
                "fixed. To average over it too, remove that seed."
            )
        if not self.policy.captured and not self._twins:
            notes.append(
                "The model rewinds or copies a generator, so that it uses some random numbers twice. To "
                "keep that as it is, its draws are only seeded, and cannot be used to reduce variance."
            )
        return notes

    def warnings(self) -> list[str]:
        if not self._twins:
            return []
        return [
            "Two generators in the model are given the same seed, or one is given it twice. They repeat the "
            "same random numbers, so what they draw is correlated. The answer is for the model as written, "
            "and those draws cannot be used to reduce variance. Unless that is intended, give each "
            "generator its own seed, for instance with numpy's SeedSequence(seed).spawn."
        ]

    def learn_twins(self, run: Run, seeder: Seeder) -> bool:
        """Returns whether the runs so far were spoilt by the numbers given to an engine."""
        policy = self.policy
        drawn = [item for item in run.origins if item.label and item.token not in policy.fixed]
        families = defaultdict(set)
        for item in drawn:
            families[policy.leaders.get(item.label, item.label)].add(item)
        twins = frozenset(item.label for family in families.values() if len(family) > 1 for item in family)
        if twins:
            self._twins.add(twins)
        policy.twins = sorted(frozenset().union(*self._twins))
        # Seeds are numbered in order of use, so twins that move about cannot be picked out in advance.
        wandering = len(self._twins) > 1 and any(label.startswith("#") for label in policy.twins)
        repeated = any(item in drawn and item.label not in twins for item in run.repeats)
        if wandering or repeated or seeder.rewound:
            policy.captured = False
        if repeated and run.engines & {*policy.engines}:
            policy.engines.clear()
            return True
        return False


def _is_engine(kind: type[random.Random]) -> bool:
    """Whether a subclass makes its own uniforms, rather than working on those of `Random`."""
    code = getattr(kind.random, "__code__", None)
    own = code is not None and not {"super", "Random"} & {*code.co_names}
    return own and not issubclass(kind, random.SystemRandom)


def _values(origins: Iterable[Origin]) -> str:
    shown = [*dict.fromkeys(item.shown for item in origins if item.shown)]
    return f" ({', '.join(shown[:3])}{', ...' if len(shown) > 3 else ''})" if shown else ""
