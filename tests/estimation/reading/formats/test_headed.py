import pytest

import resight
from tests.helpers import read


@pytest.mark.parametrize(
    "text",
    [
        "H: S: RC: $COV:site COV:mass\n101 3 0 1 20.5\n/* lost */\n011 2 -1 2 21\n",
        "/* by year */\r\nH:a H: H:b S: $COV:site COV:mass\r\n1 0 1 3 1 20.5\r\n0 1 1 -2 2 21\r\n",
    ],
)
def test_headed_files_are_read(tmp_path, text):
    (tmp_path / "a.txt").write_bytes(text.encode())
    table = read(tmp_path / "a.txt").histories()
    assert table[["ch", "freq", "site", "mass"]].to_numpy().tolist() == [
        ["101", 3, "1", 20.5],
        ["011", -2, "2", 21],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [("H: S:\n101 1\n110\n", "line 3: this row has 1 values"), ("H: S: sex\n101 1 m\n", 'heading "sex"')],
)
def test_a_faulty_headed_file_is_refused(tmp_path, text, message):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(resight.InputError, match=message):
        read(tmp_path / "a.txt")
