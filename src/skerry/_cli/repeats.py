"""Flags that are given more than once: they add up, or are refused. Click would keep the last."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import click

from skerry._errors import ArgumentError

_RULES = ("--foreground", "--over", "--expect")
_JOINED_BY = {
    **dict.fromkeys(_RULES, ", "),  # With a space, so that no comma looks like a decimal one.
    "--wrap": ",",
    "--spanning": "",
    "--clear-border": "",
}
_MAY_STAND_ALONE = ("--clear-border",)
"""Their commands join each to its value with `=`, and then call `merged` again."""


def merged(command: click.Command, arguments: Sequence[str]) -> list[str]:
    """A command's arguments, in which each flag that takes one value is given once."""
    options = {
        flag: option
        for option in command.params
        if isinstance(option, click.Option) and not option.is_flag
        for flag in option.opts
    }
    given: dict[str, list[tuple[range, str]]] = {}
    for flag, places, value in _valued(options, arguments):
        if not options[flag].multiple:
            given.setdefault(flag, []).append((places, value))
    rewritten: list[str | None] = list(arguments)
    for flag, uses in given.items():
        if len(uses) > 1:
            for places, _ in uses:
                rewritten[places.start : places.stop] = [None] * len(places)
            values = list(dict.fromkeys(value for _, value in uses))
            rewritten[uses[0][0].start] = f"{flag}={_sum(flag, values)}"
    return [argument for argument in rewritten if argument is not None]


def _valued(
    options: dict[str, click.Option], arguments: Sequence[str]
) -> Iterator[tuple[str, range, str]]:
    """Each flag that has a value, the arguments that they take up, and the value."""
    at = 0
    while at < len(arguments) and arguments[at] != "--":
        flag, equals, value = arguments[at].partition("=")
        taken = 1
        if flag in options and equals:
            yield flag, range(at, at + 1), value
        elif flag in options and flag not in _MAY_STAND_ALONE and at + 1 < len(arguments):
            taken = 2
            yield flag, range(at, at + 2), arguments[at + 1]
        at += taken


def _sum(flag: str, values: Sequence[str]) -> str:
    if len(values) == 1:
        return values[0]
    if flag not in _JOINED_BY:
        raise ArgumentError(
            f"{flag} takes one value, but was given {' and '.join(map(repr, values))}; give it once"
        )
    if flag in _MAY_STAND_ALONE and "all" in values:
        return "all"
    if flag in _RULES:
        _refuse_both_sides(flag, values)
    return _JOINED_BY[flag].join(values)


def _refuse_both_sides(flag: str, values: Sequence[str]) -> None:
    """Two thresholds that were meant to pick what lies between them would pick everything."""
    from skerry._masks.rules import parse_rule

    terms = [term for value in values for term in parse_rule(value, flag[2:]).terms]
    above, below = ([t.numbers[0] for t in terms if t.test.startswith(sign)] for sign in "><")
    if above and below and min(above) < max(below):
        raise ArgumentError(
            f"{flag} adds up when it is repeated, so these thresholds pick every value; for those "
            f"between them, both ends included, write {flag} {min(above)}..{max(below)}"
        )
