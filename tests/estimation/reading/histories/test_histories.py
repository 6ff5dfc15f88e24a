import pytest

from tests.estimation.reading.views import codes, columns, set_aside, strings


def test_strings_with_frequencies_dots_and_covariates(read):
    found = read("ch,freq,sex,mass\n0101,3,F,120.5\n1.10,1,M,NA\n0001,2,F,99\n")
    assert strings(found) == ["0101", "1.10", "0001"]
    assert found.count.tolist() == [3, 1, 2]
    assert columns(found) == {"sex": ["F", "M", "F"], "mass": [120.5, None, 99]}
    assert found.names.tolist() == ["line 2", "line 3", "line 4"]
    assert (found.notices, found.years, len(found.checksums["birds.csv"])) == ((), None, 64)


def test_losses_are_not_merged_with_releases(read):
    found = read("ch,freq\n110,4\n110,-2\n")
    assert (found.count.tolist(), found.lost.tolist()) == ([4, 2], [False, True])
    assert read("ch,fate\n110,ok\n110,died\n", lost={"fate": "died"}).lost.tolist() == [False, True]


def test_leading_zeros_are_restored_only_when_the_length_is_given(read, refusal):
    text = "ch\n1010110\n10110\n11\n"
    message = refusal(text)
    assert 'line 3: history "10110" has 5' in message
    assert "occasions = 7" in message
    found = read(text, occasions=7)
    assert (strings(found), codes(found)) == (["1010110", "0010110", "0000011"], ["zeros-restored"])


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("ch\n101\n1.01E+15\n", {"occasions": 16}, "exponent"),
        ("ch\n10101010101010000\n11\n", {"occasions": 17}, "15th"),
        ("ch\n0101\n011\n", {"occasions": 4}, 'line 3: history "011"'),
        ("ch,sex\n0101,F\n,M\n", {}, 'line 3: "" is not a history'),
        ("ch\n0101\n01-1\n", {}, 'line 3: "01-1"'),
        ("ch,freq\n01,1.5\n", {}, "not a whole number"),
        ("ch,freq\n01,1\n11,\n", {}, "line 3"),
        ("ch\n000\n", {}, "every row was set aside"),
        ("ch\n100000\n110000\n101100\n001011\n001010\n", {}, "live-dead"),
        ("ch,count\n01,3\n01,2\n", {}, 'frequency = "count"'),
        ("0101,95\n1100,88\n", {}, 'frequency = "column2"'),
        ("ch,mass\n01,1\n11,heavy\n", {"covariates": ["mass"]}, 'line 3: "heavy"'),
        ("ch\n01\n", {"history": "hc"}, 'no column "hc"'),
        ("ch,site\n01,a\n", {"state": "site"}, "state cannot apply"),
        ("y1,y2,y3\n1,,0\n0,1,1\n", {}, 'line 2: column "y2" has a blank'),
        ("y1,y2,y3\n1,NA,0\n0,1,1\n", {}, "blanks"),
        ("y1,y10,y2\n1,0,0\n0,1,1\n", {}, "not in the order"),
        ("y1,y2,yy3,y4\n1,0,0,1\n0,1,1,0\n", {}, '"yy3" looks like an occasion'),
        ("y1,y2,wet1,wet2\n1,0,0,1\n0,1,1,0\n", {}, "occasion_columns"),
        ("y1,y2,y3\n1,0,0\n0,1,maybe\n", {}, 'line 3: "maybe"'),
        ("1,0,1,95\n0,1,1,88\n", {}, "covariates"),
        ("1,2,3\n3,0,1\n", {}, "header = true"),
    ],
)
def test_refusals(refusal, text, options, expected):
    assert expected in refusal(text, **options)


def test_histories_like_live_dead_can_be_declared_live(read):
    assert read("ch\n100000\n110000\n101100\n001011\n001010\n", occasions=6).cells.shape == (5, 6)


def test_an_empty_history_is_reported(read):
    found = read("ch,sex\n010,F\n000,M\n0.0,M\n")
    assert (strings(found), codes(found)) == (["010"], ["empty-histories"])
    assert found.set_aside["record"].tolist() == ["000,M", "0.0,M"]


@pytest.mark.parametrize(("blanks", "expected"), [("not-seen", "100"), ("not-sampled", "1.0")])
def test_blanks_mean_what_the_user_says(read, blanks, expected):
    assert strings(read("y1,y2,y3\n1,,0\n0,1,1\n", blanks=blanks)) == [expected, "011"]


def test_a_blank_column_was_not_sampled(read):
    found = read("2004,2005,2006\n1,,0\n1,,1\n")
    assert (strings(found), codes(found)) == (["1.0", "1.1"], ["blank-occasion"])


def test_counts_and_letters_are_kept_as_states(read):
    found = read("y1,y2,y3\n12,0,2\n0,1,0\n")
    assert (found.states, found.cells.tolist()) == (("1", "2", "12"), [[3, 0, 2], [0, 1, 0]])
    assert read("ch\nB0A\n0AA\n").cells.tolist() == [[2, 0, 1], [0, 1, 1]]


@pytest.mark.parametrize(("yes", "no"), [("TRUE", "FALSE"), ("Y", "N"), ("yes", "no"), ("1.0", "0.0")])
def test_no_is_not_a_state(read, yes, no):
    assert strings(read(f"y1,y2\n{yes},{no}\n{no},{yes}\n")) == ["10", "01"]


@pytest.mark.parametrize(
    ("header", "years"),
    [
        ("2004,2005,2007", (2004, 2005, 2007)),
        ("X2004,X2005,X2006", (2004, 2005, 2006)),
        ("2004/05,2005/06,2006/07", (2004, 2005, 2006)),
        ("2004-05-01,2004-11-01,2005-05-01", None),
        ("t1,t2,t3", None),
    ],
)
def test_years_of_the_header(read, header, years):
    found = read(f"{header},male\n1,0,1,0\n0,1,1,1\n")
    assert (found.years, strings(found), columns(found)) == (years, ["101", "011"], {"male": [0, 1]})


def test_falling_years_are_put_in_order(read):
    assert strings(read("2006,2005,2004\n0,1,1\n0,0,1\n")) == ["110", "100"]


def test_named_occasions(read):
    found = read("spring,summer,autumn,sex\nbay,0,coast,F\n", occasion_columns="spring:autumn")
    assert (found.states, found.cells.tolist()) == (("bay", "coast"), [[1, 0, 2]])


def test_a_ringing_date_does_not_make_histories_a_log(read):
    found = read("ring,date,y1,y2\nA,2015-01-01,1,0\nB,2015-01-02,1,1\n")
    assert (strings(found), found.names.tolist()) == (["10", "11"], ["A", "B"])


def test_no_header(read):
    found = read("1;0;2;15\n0;1;1;1\n2;2;0;-3\n")
    assert (strings(found), found.count.tolist()) == (["102", "011", "220"], [15, 1, 3])
    assert codes(found) == ["columns-assumed"]
    assert columns(read("A1,1,0,1,F\nA2,0,1,0,M\n")) == {"column1": ["A1", "A2"], "column5": ["F", "M"]}
    assert strings(read("0101\n1100\n")) == ["0101", "1100"]
    assert columns(read("0101,95\n1100,88\n", column_names=["ch", "wing"])) == {"wing": [95, 88]}


def test_a_frequency_column_for_each_group(read):
    found = read("ch,male,female\n101,2,3\n011,0,1\n", groups={"sex": ["male", "female"]})
    assert (found.count.tolist(), columns(found)) == ([2, 3, 1], {"sex": ["male", "female", "female"]})


def test_a_count_column(read):
    assert codes(read("ch,n\n01,3\n11,2\n")) == ["frequency-assumed"]
    assert read("ch,n\n01,3\n11,2\n", frequency=False).count.tolist() == [1, 1]


def test_filters(read):
    found = read("ch,sex,site\n10,F,a\n11,U,a\n01,M,b\n", keep={"site": "a"}, exclude={"sex": "U"})
    assert (strings(found), list(set_aside(found)), found.notices) == (["10"], [3, 4], ())
    assert codes(read("ch,sex\n10,F\n", exclude={"sex": "Q"})) == ["value-not-found"]


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ("F f M", "similar-labels"),
        ("91 92 93 94 95 96 9x", "numbers-with-text"),
        ("91 92 -999", "missing-code"),
    ],
)
def test_doubtful_covariates(read, values, code):
    assert codes(read("ch,x\n" + "".join(f"01,{value}\n" for value in values.split()))) == [code]


def test_repeated_rings(read):
    assert codes(read("ring,ch\nA,01\nB,11\nA,10\n")) == ["repeated-ids"]


def test_factors_and_missing_values(read):
    found = read("ch,site,region\n01,01,NA\n11,2,-9\n", factors=["site"], missing_values=[-9])
    assert columns(found) == {"site": ["01", "2"], "region": ["NA", None]}


def test_a_row_of_totals_is_not_an_animal(read, refusal):
    text = "ring,y1,y2\nA,1,0\nB,1,1\nC,0,1\n"
    found = read(text + "Total,2,2\n")
    assert (strings(found), codes(found)) == (["10", "11", "01"], ["totals"])
    assert "line 5: this row is the sum" in refusal(text + ",2,2\n")
