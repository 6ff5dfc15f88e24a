"""The life cycles that come with the package."""

from projection.life_cycles.life_cycle import LifeCycle, Role
from projection.life_cycles.seasons import Season
from projection.messages import ProjectionError, nearest


def _survival(meaning: str, season: str | None, phase: str | None = None) -> Role:
    return Role(meaning, "probability", survival=True, season=season, phase=phase)


def _annual(meaning: str) -> Role:
    return Role(meaning, "probability", survival=True, annual=True)


def _diagonal(*entries: str) -> list[list[str]]:
    return [[entry if i == j else "0" for j in range(len(entries))] for i, entry in enumerate(entries)]


# Ydenberg and Hemerik (2024), M4 M3 M2 M1. Migrants breed after the northward half of their journey,
# hence the square roots.
OVER_SUMMERING = LifeCycle.declare(
    None,
    name="over-summering",
    census="1 October, after breeding; females",
    stages=["juvenile", "over-summered adult", "migrated adult"],
    adults=("over-summered adult", "migrated adult"),
    seasonal=[
        Season("winter", _diagonal("S_JN", "S_AN", "S_AN")),
        Season(
            "decision",
            [["P_Yo", 0, 0], ["1 - P_Yo", 0, 0], [0, "P_Ao", "P_Ao"], [0, "1 - P_Ao", "1 - P_Ao"]],
            ["staying yearling", "migrating yearling", "staying adult", "migrating adult"],
        ),
        Season("early summer", _diagonal("sqrt(S_Yo)", "sqrt(S_Ym)", "sqrt(S_Ao)", "sqrt(S_Am)")),
        Season(
            "late summer",
            [
                [0, "S_J * F_Y", 0, "S_J * F_A"],
                ["sqrt(S_Yo)", 0, "sqrt(S_Ao)", 0],
                [0, "sqrt(S_Ym)", 0, "sqrt(S_Am)"],
            ],
        ),
    ],
    fecundity=["F_Y", "F_A"],
    seasons={"winter": 0.5, "summer": 0.5},
    roles={
        "S_J": _survival("survival from hatching to the first census", None),
        "S_JN": _survival("winter survival of juveniles", "winter", "winter"),
        "S_Yo": _survival("summer survival of over-summering yearlings", "summer", "stayed"),
        "S_Ym": _survival("summer survival of migrating yearlings", "summer", "migrated"),
        "S_AN": _survival("winter survival of adults", "winter", "winter"),
        "S_Ao": _survival("summer survival of over-summering adults", "summer", "stayed"),
        "S_Am": _survival("summer survival of migrating adults", "summer", "migrated"),
        "P_Yo": Role("share of yearlings that over-summer", "probability"),
        "P_Ao": Role("share of adults that over-summer", "probability"),
        "F_Y": Role("female hatchlings of a breeding yearling", "non-negative"),
        "F_A": Role("female hatchlings of a breeding adult", "non-negative"),
    },
)

# Hitchcock and Gratto-Trevor (1997). Half of the chicks are female.
PRE_BREEDING = LifeCycle.declare(
    [["P_1 * F", "P_2 * F", "P_3 * F"], ["S_A", 0, 0], [0, "S_A", "S_A"]],
    ["age 1", "age 2", "age 3+"],
    name="pre-breeding",
    census="just before breeding; females",
    adults=("age 1", "age 2", "age 3+"),
    derived={"F": "0.5 * hatched * S_chick * S_J"},
    fecundity=["F"],
    roles={
        "S_A": _annual("annual survival from age 1 on"),
        "S_J": _annual("survival from ringing as a chick to age 1"),
        "S_chick": _survival("survival from hatching to ringing", None),
        "hatched": Role("eggs hatched per nest", "non-negative"),
        "F": Role("daughters at age 1 per breeding female", "non-negative"),
        **{f"P_{k}": Role(f"share of stage {k} that breeds", "probability") for k in (1, 2, 3)},
    },
)


def post_breeding(age_classes: int = 4, top_row: str = "standard") -> LifeCycle:
    """Weiser et al. (2020). All birds have returned to breed by the age of `age_classes` - 1.

    After breeding, a female must survive the year before she breeds again, at her next age. The top row
    "weiser-2020" leaves that out, so that offspring arrive a year late.
    """
    returned = [*["return_1 * ", "min(return_1 + return_2, 1) * "][: age_classes - 2], "", ""]
    survival = ["S_J"] + ["S_A"] * (age_classes - 1)
    top = [f"{s} * {share}F" for s, share in zip(survival, returned, strict=True)]
    if top_row != "standard":
        top = ["0", *(f"{share}F" for share in returned[:-1])]
    last = age_classes - 1
    rows = [
        [s if min(j + 1, last) == i else "0" for j, s in enumerate(survival)] for i in range(1, age_classes)
    ]
    stages = ["juvenile", *(f"age {age}" for age in range(1, last)), f"age {last}+"]
    derived = {
        "F": "0.5 * nesting * (success_1 * hatched_1 * chick_1"
        " + (1 - success_1) * renesting * success_2 * hatched_2 * chick_2)",
        "small_clutch": "(3 * eggs_3 + 2 * eggs_2 + eggs_1) / (eggs_3 + eggs_2 + eggs_1)",
    }
    shares = {
        "nesting": "share of returned females that nest",
        "renesting": "share of failed females that nest again",
        "hatching": "share of eggs that hatch in a successful nest",
        **{f"eggs_{k}": f"share of smaller clutches that have {k}" for k in (1, 2, 3)},
    }
    roles = {
        "S_J": _annual("survival from fledging to age 1"),
        "S_A": _annual("annual survival from age 1 on"),
        "F": Role("female fledglings per returned female", "non-negative"),
        "small_clutch": Role("mean size of clutches under four eggs", "non-negative"),
    }
    for k, nest in ((1, "first nests"), (2, "renests")):
        derived[f"success_{k}"] = f"daily_{k} ^ days_{k}"
        derived[f"hatched_{k}"] = f"hatching * (4 * four_eggs_{k} + (1 - four_eggs_{k}) * small_clutch)"
        shares[f"return_{k}"] = f"share that first returns at age {k}"
        shares[f"four_eggs_{k}"] = f"share of {nest} with four eggs"
        shares[f"daily_{k}"] = f"daily survival of {nest}"
        shares[f"success_{k}"] = f"share of {nest} that hatch"
        shares[f"chick_{k}"] = f"survival to fledging of chicks from {nest}"
        roles[f"days_{k}"] = Role(f"days of incubation of {nest}", "non-negative")
        roles[f"hatched_{k}"] = Role(f"chicks hatched in successful {nest}", "non-negative")
    return LifeCycle.declare(
        [top, *rows],
        stages,
        name="post-breeding",
        census="at fledging, after breeding; females",
        adults=tuple(stages[1:]),
        derived=derived,
        fecundity=["F"],
        roles=roles | {name: Role(meaning, "probability") for name, meaning in shares.items()},
    )


LIFE_CYCLES = {
    "over-summering": OVER_SUMMERING,
    "pre-breeding": PRE_BREEDING,
    "post-breeding": post_breeding(),
}


def built_in(name: str) -> LifeCycle:
    if name not in LIFE_CYCLES:
        raise ProjectionError(
            f'there is no built-in life cycle "{name}".{nearest(name, LIFE_CYCLES)} '
            f"Choose {', '.join(LIFE_CYCLES)}, or give your own stages and matrix."
        )
    return LIFE_CYCLES[name]
