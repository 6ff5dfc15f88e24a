"""The kinds of model, a module each. All other code asks a kind what it is, and never its name."""

# By the value of `kind`. They are named, not imported, so that reading a study file does not wait for Numba.
KINDS = {
    "cjs": "estimation.kinds.cjs:CormackJollySeber",
    "multistate": "estimation.kinds.multistate:ManyStates",
    "over-summering": "estimation.kinds.over_summering:OverSummering",
    "reverse": "estimation.kinds.reverse:Reverse",
}
