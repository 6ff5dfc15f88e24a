"""What each code in a history means: not seen, not sampled, or seen in some state."""

import numpy as np
from numpy.typing import NDArray

from estimation.messages import listing
from estimation.reading.ledger import Ledger
from estimation.records import NOT_SAMPLED, ordered_states
from estimation.spelling import SEEN, UNSEEN, are_yes_and_no, unseen_codes

Cells = NDArray[np.int16]

# What can stand for one occasion, in a column of its own.
CODE = rf"[0-9]{{1,4}}([.,]0+)?|[a-z.]|{SEEN}|{UNSEEN}"


def number_codes(codes: set[str], source: str, ledger: Ledger) -> tuple[dict[str, int], tuple[str, ...]]:
    """A number for each code, and the states. The code "" is a blank that means not seen."""
    fixed = {"": 0, "0": 0, ".": NOT_SAMPLED}
    others = codes - set(fixed)
    unseen = unseen_codes(others)
    # Where something else already says "not seen", J and N may as well be juvenile and nestling.
    usual = {code.lower() for code in others} in ({"y", "n"}, {"t", "f"})
    if ("0" in codes or ("" in codes and not usual)) and unseen and all(len(code) < 3 for code in others):
        ledger.note(
            "codes-as-seen",
            f"{source}: each of the codes {listing(sorted(others))} was read as a sighting. "
            f"If {listing(sorted(unseen))} means not seen, replace it with 0.",
        )
        unseen = set()
    elif are_yes_and_no(others):
        return fixed | {code: int(code not in unseen) for code in others}, ("1",)
    states = ordered_states(others - unseen)
    if len(states) > 1 and not unseen and codes.isdisjoint(("", "0")):
        ledger.note(
            "codes-as-seen",
            f"{source}: no animal was ever missed, because each of the codes {listing(states)} was read as "
            "a sighting. If one of them means not seen, replace it with 0.",
        )
    elif others - {"O", "o"} == {"1"} != others:
        ledger.note(
            "codes-as-seen",
            f"{source}: the letter O was read as a sighting. If it is a slip, replace it with 0.",
        )
    return fixed | dict.fromkeys(unseen, 0) | {state: k for k, state in enumerate(states, 1)}, states
