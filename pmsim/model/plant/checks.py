"""The input checks that span a plant's tables."""

from collections import Counter
from graphlib import CycleError, TopologicalSorter

from pmsim.errors import suggestion
from pmsim.model.plant.equipment import Equipment, Group, Shock, System, targets_by_name
from pmsim.model.plant.fleet import MOST_UNITS
from pmsim.model.spec import invalid

_DEEPEST, _MOST_MODES_AND_TASKS, _MOST_LINKS, _MOST_PATHS = 100, 500_000, 1_000_000, 10_000


def check_plant(
    equipment: tuple[Equipment, ...], groups: tuple[Group, ...], system: System | None, shocks: tuple[Shock, ...]
) -> None:
    """Refuse unknown or repeated names, a group that contains itself, and a plant that is too large."""
    blocks: dict[str, Group | System] = {f"group.{group.name}": group for group in groups}
    blocks |= {"system": system} if system else {}
    check_distinct([each.name for each in equipment], "equipment")
    check_distinct([*(each.name for each in equipment), *(group.name for group in groups)], "group")
    check_distinct([shock.name for shock in shocks], "shock")
    counts = {each.name: each.count for each in equipment}
    sizes = counts | {group.name: 1 for group in groups}
    for key, block in blocks.items():
        _check_members(key, block, sizes)
    _check_standby(blocks, counts)
    _check_sizes(equipment, sum(sizes[name] for block in blocks.values() for name in block.members))
    _check_depth(groups, system)
    _check_shocks(shocks, equipment)


def check_distinct(names: list[str], key: str) -> None:
    """Refuse a name that is used twice under `key`."""
    for name, count in Counter(names).items():
        if count > 1:
            raise invalid(f"the name '{name}' is used {count} times. Give each its own name.", key)


def _check_members(key: str, block: Group | System, sizes: dict[str, int]) -> None:
    listed = f"{key}.{'series' if block.series else 'parallel'}"
    for name, count in Counter(block.members).items():
        if name not in sizes:
            raise invalid(f"'{name}' is neither an equipment nor a group. {suggestion(name, sizes)}", listed)
        if count > 1:
            raise invalid(
                f"names '{name}' {count} times. Name it once; an equipment's count gives it more units.", listed
            )
    members = sum(sizes[name] for name in block.members)
    if (block.need or 1) > members:
        raise invalid(f"is {block.need}, but can be at most the number of members, {members}.", f"{key}.need")
    running = block.standby and block.standby.running
    if running and not (block.need or 1) <= running <= members:
        raise invalid(
            f"is {running}, but must lie between need = {block.need or 1} and the number of members, {members}.",
            f"{key}.standby.running",
        )


def _check_standby(blocks: dict[str, Group | System], counts: dict[str, int]) -> None:
    homes: dict[str, str] = {}
    for key, block in blocks.items():
        for name in block.members if block.standby else ():
            if name not in counts:
                raise invalid(
                    f"has the group '{name}' as a member, but only equipment can stand by. Remove one.",
                    f"{key}.standby",
                )
            if name in homes:
                raise invalid(
                    f"has '{name}', which already stands by in {homes[name]}. Keep it in one.", f"{key}.standby"
                )
            homes[name] = key


def _check_sizes(equipment: tuple[Equipment, ...], links: int) -> None:
    sizes = {
        "units": (sum(each.count for each in equipment), MOST_UNITS),
        "modes and tasks over all units": (
            sum(e.count * (len(e.modes) + len(e.tasks)) for e in equipment),
            _MOST_MODES_AND_TASKS,
        ),
        "members over all groups": (links, _MOST_LINKS),
    }
    for what, (size, most) in sizes.items():
        if size > most:
            raise invalid(f"has {size:,} {what}, past the limit of {most:,}. Model a part of the plant.", "equipment")


def in_order(groups: tuple[Group, ...]) -> list[Group]:
    """The groups in topological order: each comes after the groups that are its members."""
    by_name = {group.name: group for group in groups}
    sorter = TopologicalSorter({group.name: [name for name in group.members if name in by_name] for group in groups})
    try:
        return [by_name[name] for name in sorter.static_order()]
    except CycleError as error:
        circle = error.args[1][::-1]
        shown = " → ".join(circle if len(circle) < 10 else [*circle[:8], "...", circle[-1]])
        raise invalid(f"is a member of itself, by the circle {shown}. Remove one link.", f"group.{circle[0]}") from None


def _check_depth(groups: tuple[Group, ...], system: System | None) -> None:
    ordered, depths = in_order(groups), dict[str, int]()
    for group in ordered:
        depths[group.name] = 1 + max(depths.get(name, 0) for name in group.members)
        if depths[group.name] > _DEEPEST:
            raise invalid(
                f"holds groups over {_DEEPEST} deep, which is the limit. Flatten them.", f"group.{group.name}"
            )
    if not (system and system.demand):
        return
    # A change in a member's output is passed up every path to the top, so many paths would make a run very slow.
    paths = Counter(system.members)
    for group in reversed(ordered):
        paths.update(dict.fromkeys(group.members, max(paths[group.name], 1)))
    name, count = paths.most_common(1)[0]
    if count > _MOST_PATHS:
        raise invalid(
            f"is met by '{name}' in over {_MOST_PATHS:,} ways, which is the limit. Share fewer groups.", "system.demand"
        )


def _check_shocks(shocks: tuple[Shock, ...], equipment: tuple[Equipment, ...]) -> None:
    targets = targets_by_name(equipment) if shocks else {}
    for shock in shocks:
        key, struck = f"shock.{shock.name}.strikes", set()
        for name in shock.strikes:
            if name not in targets:
                raise invalid(
                    f"'{name}' is neither an equipment nor one of its modes. {suggestion(name, targets)}", key
                )
            if targets[name] in struck:
                raise invalid(f"names the mode of '{name}' twice. Name it once.", key)
            struck.add(targets[name])
