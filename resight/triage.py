"""Sorts a result's notices into the few to read first, the other doubts, and notes that only inform."""

from collections.abc import Iterable
from dataclasses import dataclass

from estimation.messages import details, listing, plural
from resight import gravity

Pair = tuple[str, str]
MOST_SHOWN = 3
_SIGNS = {
    "overdispersion": "the high c-hat",
    "predictive": "the failed predictive check",
    "birds-differ": "why birds seem to differ in how easily they are seen",
    "ess": "the small effective sample size",
}


@dataclass(frozen=True)
class Doubt:
    """One cause, and the notices that follow from it."""

    cause: Pair
    signs: tuple[Pair, ...] = ()

    @property
    def weight(self) -> float:
        return max(map(gravity.weight, (self.cause, *self.signs)))

    @property
    def level(self) -> str:
        return "serious" if self.weight >= gravity.MATTERS else "slight" if self.weight else "note"

    @property
    def text(self) -> str:
        codes = dict(self.signs)
        tests = [code.removeprefix("test-") for code in codes if code.startswith("test-")]
        signs = [f"the failure of test{'s' * (len(tests) > 1)} {_joined(tests)}"] if tests else []
        signs += [_SIGNS[code] for code in codes if code in _SIGNS]
        return self.cause[1] + (f" This would also explain {_joined(signs)}." if signs else "")


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


class Triage:
    """Each list is in order of gravity."""

    def __init__(self, notices: Iterable[Pair]) -> None:
        self.doubts = _by_cause(notices)
        self.notes = [doubt for doubt in self.doubts if doubt.level == "note"]
        warnings = [doubt for doubt in self.doubts if doubt.level != "note"]
        self.shown = warnings if len(warnings) <= MOST_SHOWN else _few(warnings)
        self.folded = [doubt for doubt in warnings if doubt not in self.shown]

    def listed(self) -> list[tuple[str, str, str]]:
        """The code, message and level of every notice. A sign comes after its cause, and has the level "sign"."""
        return [
            (notice[0], notice[1], "sign" if k else doubt.level)
            for doubt in self.doubts
            for k, notice in enumerate((doubt.cause, *doubt.signs))
        ]

    def warnings(self) -> list[Pair]:
        return [(code, message) for code, message, _ in self.listed() if code not in gravity.NOTES]

    def rest(self) -> str:
        """One sentence for the doubts that are not shown; empty if there are none."""
        kinds = {"serious": ("more warning", " that could matter"), "slight": ("slight warning", "")}
        parts = [
            f"{plural(len(codes), noun)}{words} ({listing(dict.fromkeys(codes), 5)})"
            for level, (noun, words) in kinds.items()
            if (codes := [doubt.cause[0] for doubt in self.folded if doubt.level == level])
        ]
        return f"Not shown: {' and '.join(parts)}." if parts else ""


def _by_cause(notices: Iterable[Pair]) -> list[Doubt]:
    ranked = sorted(dict.fromkeys(notices), key=gravity.order)
    gravest = {notice[0]: notice for notice in reversed(ranked)}

    def root(notice: Pair) -> Pair:
        causes = (details(notice).cause, *gravity.FOLLOWS.get(notice[0], ()))
        return next((root(gravest[code]) for code in causes if code in gravest), notice)

    signs: dict[Pair, list[Pair]] = {}
    for notice in ranked:
        cause = root(notice)
        signs.setdefault(cause, []).extend([notice] * (cause != notice))
    return [Doubt(cause, tuple(own)) for cause, own in signs.items()]


def _few(warnings: list[Doubt]) -> list[Doubt]:
    """The gravest, of different kinds. One that makes the numbers useless is never folded."""
    shown = warnings[:1]
    for doubt in warnings[1:]:
        room = len(shown) < MOST_SHOWN or doubt.weight >= gravity.WRONG
        if room and doubt.level == "serious" and all(doubt.cause[0] != each.cause[0] for each in shown):
            shown.append(doubt)
    return shown
