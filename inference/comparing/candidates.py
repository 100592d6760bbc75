"""The hypotheses that a comparison ranks."""

from dataclasses import dataclass

from inference.topology import Topology


@dataclass(frozen=True)
class Candidate:
    """A topology, or a rule for choosing one from the stream.

    Attributes:
        topology: The links. Leave it out to search instead.
        best_stable: Search for the stable topology with this many links and the least maximum RE.
            That uses the counted births and deaths, so it is no method of discovery.
        self_terms_in: ``births`` or ``deaths``: where every self term counts in the predicted
            rates. By default a plant's counts in births and an animal's in deaths.
    """

    topology: Topology | None = None
    best_stable: int | None = None
    self_terms_in: str | None = None

    def __post_init__(self) -> None:
        if (self.topology is None) == (self.best_stable is None):
            raise ValueError("a candidate needs either links or best_stable, and not both")
        if self.self_terms_in not in (None, "births", "deaths"):
            raise ValueError(f"self_terms_in is births or deaths, not {self.self_terms_in!r}")
        if self.best_stable is not None and self.self_terms_in is not None:
            raise ValueError("self_terms_in cannot be set for a best_stable candidate")
