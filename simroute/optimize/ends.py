"""From the places that trips join, to a network that has them and their pairs of nodes."""

import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from simroute.errors import InputError
from simroute.network.layout import Purpose
from simroute.network.network import Network, locator_of, with_places
from simroute.network.spots import Spots, StrayPlace
from simroute.notices import Kind, Notice
from simroute.optimize.trip import Pair, find_pair

ENDS_OF_A_TRIP: tuple[Purpose, Purpose] = ("origin", "destination")
#: From a pair's number and what is wrong with it, to an error that says where it was given.
Blame = Callable[[int, str], InputError]


def _unplaced(_: int, problem: str) -> InputError:
    return InputError(problem)


class Ends(NamedTuple):
    """`spots` has all the origins, and then all the destinations."""

    spots: Spots
    warnings: Sequence[Notice] = ()
    blame: Blame = _unplaced

    @classmethod
    def named(
        cls, network: Network, pairs: Sequence[Sequence[Hashable]], blame: Blame = _unplaced
    ) -> "Ends":
        try:
            (origins, first), (destinations, second) = (
                locator_of(network).find([pair[end] for pair in pairs], purpose)
                for end, purpose in enumerate(ENDS_OF_A_TRIP)
            )
        except StrayPlace as stray:
            raise blame(stray.index, str(stray)) from None
        texts = dict.fromkeys(text[0].upper() + text[1:] for _, text in (*first, *second))
        notices = [Notice(text, Kind.INPUT) for text in texts]
        return cls(Spots.joined(origins, destinations), notices, blame)

    def warn(self) -> "Ends":
        """For a caller whose result has no room for warnings."""
        for text in self.warnings:
            warnings.warn(text, stacklevel=3)
        return self

    def built_into(self, network: Network) -> tuple[Network, list[Pair]]:
        network, nodes = with_places(network, self.spots, paired=True)
        pairs = []
        for number, ends in enumerate(np.reshape(nodes, (2, -1)).T.tolist()):
            try:
                pairs.append(find_pair(network, *ends))
            except InputError as error:
                raise self.blame(number, str(error)) from None
        return network, pairs
