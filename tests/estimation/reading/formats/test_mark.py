import pytest

from tests.estimation.reading.views import codes, columns, strings

FILE = """/* Two groups; and a
   covariate */
/* A1 */ 1.10 2 -1 120.5 ;
0101 0
     3 99; 0011 1 0 .;
"""


@pytest.mark.parametrize("name", ["birds.inp", "BIRDS.INP", "birds.txt"])
def test_groups_covariates_comments_and_records_across_lines(read, name):
    found = read(FILE, name, groups={"year": [2009, 2010]}, covariates=["mass"])
    assert strings(found) == ["1.10", "1.10", "0101", "0011"]
    assert found.count.tolist() == [2, 1, 3, 1]
    assert found.lost.tolist() == [False, True, False, False]
    assert columns(found) == {"year": ["2009", "2010", "2010", "2009"], "mass": [120.5, 120.5, 99, None]}
    assert found.names.tolist() == ["line 3", "line 3", "line 4", "line 5"]
    assert codes(found) == []


def test_several_groupings_label_every_column(read):
    found = read("101 1 2 3;", "a.inp", groups={"sex": ["m", "m", "f"], "site": ["a", "b", "a"]})
    assert columns(found) == {"sex": ["m", "m", "f"], "site": ["a", "b", "a"]}


def test_a_code_page_in_a_comment_is_no_doubt(read):
    assert codes(read("/* Ré */ 101 1;".encode("cp1252"), "a.inp")) == []


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("101 1 0;\n110 0 1;", {}, "groups = "),
        ("101 1 0 5;", {"groups": {"sex": ["m", "f"]}}, "account for 2"),
        ("101 1;\n110 1\n011 1;\n111 1;", {}, "line 2"),
        ("101 1;\n110 1", {}, "no semicolon"),
        ("101 1;\n/* open\n110 1;", {}, "line 2: this comment is not closed"),
        ("/* A 101 1;\n/* B */ 110 1;", {}, "line 1: this comment is not closed"),
        ("101;", {}, "frequency"),
        ("101 x;", {}, '"x"'),
        ("/* nothing */", {}, "no records"),
        ("recovery matrix group=1;\n7 4;\n8;\n99 88;", {}, "recovery matrix"),
        ("Nest survival group=1;\n1 35 35 0 1;", {}, "Nest survival"),
        ("100000 5;\n110000 2;\n101100 1;\n001011 1;\n001010 4;", {}, "live-dead"),
    ],
)
def test_refusals(refusal, text, options, expected):
    assert expected in refusal(text, "birds.inp", **options)
