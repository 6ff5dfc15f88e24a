"""The life cycles that come with the package."""

from projection.life_cycle import LifeCycle, Role
from projection.messages import ProjectionError, nearest


def _survival(meaning: str, season: str | None) -> Role:
    return Role(meaning, "probability", survival=True, season=season)


# Ydenberg and Hemerik (2024), equation 2. Migrants breed after the northward half of their journey,
# hence the square roots.
OVER_SUMMERING = LifeCycle.declare(
    name="over-summering",
    census="1 October, after breeding; females",
    stages=["juvenile", "over-summered adult", "migrated adult"],
    matrix=[
        ["S_J * F_Y * sqrt(S_Ym) * (1 - P_Yo) * S_JN", *2 * ["S_J * F_A * sqrt(S_Am) * (1 - P_Ao) * S_AN"]],
        ["S_Yo * P_Yo * S_JN", *2 * ["S_Ao * P_Ao * S_AN"]],
        ["S_Ym * (1 - P_Yo) * S_JN", *2 * ["S_Am * (1 - P_Ao) * S_AN"]],
    ],
    fecundity=["F_Y", "F_A"],
    seasons={"winter": 0.5, "summer": 0.5},
    roles={
        "S_J": _survival("survival from hatching to the first census", None),
        "S_JN": _survival("winter survival of juveniles", "winter"),
        "S_Yo": _survival("summer survival of over-summering yearlings", "summer"),
        "S_Ym": _survival("summer survival of migrating yearlings", "summer"),
        "S_AN": _survival("winter survival of adults", "winter"),
        "S_Ao": _survival("summer survival of over-summering adults", "summer"),
        "S_Am": _survival("summer survival of migrating adults", "summer"),
        "P_Yo": Role("share of yearlings that over-summer", "probability"),
        "P_Ao": Role("share of adults that over-summer", "probability"),
        "F_Y": Role("female hatchlings of a breeding yearling", "non-negative"),
        "F_A": Role("female hatchlings of a breeding adult", "non-negative"),
    },
)

LIFE_CYCLES = {"over-summering": OVER_SUMMERING}


def built_in(name: str) -> LifeCycle:
    if name not in LIFE_CYCLES:
        raise ProjectionError(
            f'there is no built-in life cycle "{name}".{nearest(name, LIFE_CYCLES)} '
            f"Choose {', '.join(LIFE_CYCLES)}, or give your own stages and matrix."
        )
    return LIFE_CYCLES[name]
