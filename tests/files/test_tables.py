import csv
import io

import numpy as np

from msdash.reporting.formats import csv_table, plain
from msdash.reporting.latex import latex_table


def test_csv_keeps_numbers_exact_and_text_as_text():
    row = [-0.1 - 0.2, True, "=1+1", "-2; 3, 4", np.nan, None]
    for decimal_comma, delimiter, mark in ((False, ",", "."), (True, ";", ",")):
        text = csv_table(["λ"] * 6, [row], decimal_comma)
        assert text.startswith("\ufeffλ")
        cells = list(csv.reader(io.StringIO(text), delimiter=delimiter))[1]
        assert cells == [f"-0{mark}30000000000000004", "true", "'=1+1", "'-2; 3, 4", "", ""]


def test_latex_is_ascii_with_its_special_characters_escaped():
    lines = latex_table(["λ_h,k", "50% & more"], [[1.5e-7, False]]).splitlines()
    assert lines[2] == r"$\lambda_{h,k}$ & 50\% \& more \\"
    assert lines[4] == r"$1.5 \times 10^{-7}$ & no \\"


def test_json_has_no_nan_or_infinity():
    assert plain({"a": np.array([1, np.inf]), "b": (np.nan, 1j)}) == {
        "a": [1, None],
        "b": [None, [0, 1]],
    }
