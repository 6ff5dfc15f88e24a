"""Records as plain values that a test can compare."""


def codes(records):
    return [notice.code for notice in records.notices]


def strings(histories):
    symbols = ["0", *histories.states, "."]
    return ["".join(symbols[cell] for cell in row) for row in histories.cells]


def sightings(log):
    return [(log.names[animal], str(day)) for animal, day in zip(log.animal, log.day, strict=True)]


def columns(records):
    return records.animals.astype(object).where(records.animals.notna(), None).to_dict("list")


def set_aside(records):
    return dict(zip(records.set_aside["line"], records.set_aside["reason"], strict=True))
