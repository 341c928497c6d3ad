"""Load sharing: a group whose running units age at a pace that depends on how many of its members are up."""

from typing import Final

from pmsim.simulation.plant.block_diagram import Group


class SharedLoad:
    """One group's pace. A member with a hidden failure bears no load, so `group` is that of the actual diagram."""

    def __init__(self, group: Group, paces: tuple[float, ...], units: list[int]) -> None:
        self._group: Final = group
        self._paces: Final = paces
        """The pace for each number of members that are up."""
        self.units: Final = units
        """The numbers of all the units within the group."""
        self.pace = 1.0

    def update(self) -> bool:
        """Set the pace for the members that are up now. Returns whether it has changed."""
        before, self.pace = self.pace, self._paces[self._group.members_up]
        return self.pace != before
