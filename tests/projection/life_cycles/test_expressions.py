import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from projection.life_cycles.expressions import Expression
from projection.messages import ProjectionError

VALUES = {"a": 0.3, "b": 1.7, "été": 0.5}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 - a - b", -1.0),
        ("b / 2 / a", 1.7 / 0.6),
        ("-2^2", -4),
        ("2**3^2", 512),
        ("2^-1 * b", 0.85),
        ("1 + a * (b - .7)", 1.3),
        ("1e-1 * été", 0.05),
        ("min(a, b) + max(a, 2)", 2.3),
        ("expit(logit(a) + log(b))", 0.51 / (0.7 + 0.51)),
        ("sqrt(exp(a))", math.exp(0.15)),
        ("+".join(["a"] * 1000), 300),
    ],
    ids=lambda value: str(value)[:24],
)
def test_arithmetic(text, expected):
    assert Expression.parse(text).value(VALUES) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "a^b",
        "b^a / a",
        "-a * sqrt(a + b)",
        "log(a) - exp(a)",
        "expit(b * logit(a))",
        "min(a, b) * max(b, 9*a)",
    ],
)
@pytest.mark.parametrize("name", ["a", "b"])
def test_derivatives_match_finite_differences(text, name):
    expression, h = Expression.parse(text), 1e-6
    up, down = (expression.value(VALUES | {name: VALUES[name] + step}) for step in (h, -h))
    assert expression.derivative(VALUES, name) == pytest.approx((up - down) / (2 * h), abs=1e-7)


@pytest.mark.parametrize(
    "text",
    [
        *["", "a b", "2a", "0,5", "a.real", "a[0]", "(a", "a)", "min(a)", "sqrt(a, b)", "a if b else a"],
        *[
            "print('x')",
            "lambda: 1",
            "(" * 900 + "a" + ")" * 900,
            "-" * 900 + "a",
            "a^" * 900 + "a",
            "a" * 9999,
        ],
    ],
    ids=lambda text: text[:16],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(ProjectionError):
        Expression.parse(text)


def test_huge_powers_overflow_at_once():
    assert Expression.parse("9**9**9**9").value({}) == math.inf


@given(st.lists(st.sampled_from([*"ab019.e+-*/^(), ²٣", "sqrt(", "min("]), max_size=12).map("".join))
def test_any_text_is_evaluated_or_refused(text):
    try:
        expression = Expression.parse(text)
    except ProjectionError:
        return
    values = dict.fromkeys(expression.names, 0.5)
    float(expression.value(values) * 1)
    float(expression.derivative(values, "a"))
