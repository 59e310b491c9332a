"""What the candidates are set up from."""

from dataclasses import dataclass

from advisor.experiments.claims import Claim, Mean
from advisor.pilot.importance import Reweighting
from advisor.pilot.options import Options
from advisor.pilot.sampling import PilotSample
from advisor.reasoning.atoms import atom
from advisor.reasoning.engine import Derivation
from advisor.space.sample_space import SampleSpace
from advisor.space.statistic import Statistic


class Unfit(Exception):
    """A technique that the rules allow, but that cannot be set up. The message says why."""


@dataclass(frozen=True)
class Setting:
    space: SampleSpace
    claims: tuple[Claim, ...]  # those not refuted
    options: Options
    sample: PilotSample
    derivation: Derivation
    reweighting: Reweighting | None = None

    @property
    def first(self) -> Statistic:
        return self.sample.statistics[0]

    @property
    def means(self) -> dict[str, Mean]:
        return {claim.output: claim for claim in self.claims if isinstance(claim, Mean) and claim.certain}

    def allows(self, technique: str, use: str) -> bool:
        return self.derivation.holds(atom("refines", technique, use))
