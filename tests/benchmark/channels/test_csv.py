"""Long-form CSV as people save it."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from benchmark.channels import read_channels
from tests.benchmark.channels.saving import AXES, H, csv_text, refusal, save_text

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*real-valued")

CLEAN = csv_text(H)
HEADER, *ROWS = CLEAN.splitlines()
SPELLINGS = [
    None,
    str,
    lambda z: f"{z.real}{z.imag:+}i",
    lambda z: f"{z.real} + {z.imag}i",
    lambda z: f"{z.real:.17E} {z.imag:+.17E}*I",
    lambda z: f" ({z.real}{z.imag:+}j)",
]


def table(header, rows):
    return "\n".join([header, *rows]) + "\n"


def european(text):
    return text.replace(",", ";").replace(".", ",")


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    channels=arrays(
        np.complex128,
        array_shapes(min_dims=4, max_dims=4, max_side=3),
        elements=st.complex_numbers(max_magnitude=1e30),
    ).filter(np.any),
    first=st.integers(0, 1),
    value=st.sampled_from(SPELLINGS),
    style=st.sampled_from([str, european, str.upper, lambda text: text.replace(",", "\t")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Kanäle, gemessen; März\n\n", '"Station value per sample\n', "sep=;\n"]),
    random=st.randoms(use_true_random=True),
)
def test_any_table_round_trips(
    channels, first, value, style, encoding, newline, title, random, tmp_path_factory
):
    header, *rows = (line.split(",") for line in csv_text(channels, first, value).splitlines())
    rows += [[""] * len(header)]
    random.shuffle(rows)
    order = random.sample(range(len(header)), len(header))
    text = title + style("".join(",".join(row[i] for i in order) + "\n" for row in [header, *rows]))
    file = save_text(tmp_path_factory.getbasetemp() / "any.csv", text.replace("\n", newline), encoding)
    np.testing.assert_array_equal(read_channels(file), channels)


SAME = {
    "no last line end": CLEAN.rstrip(),
    "empty rows and comments": table(HEADER, ["", *ROWS[:9], " ", ",,,,,", "# second day", *ROWS[9:], ""]),
    "units and a closing word": table(HEADER, ["-,-,-,-,V/V,V/V", *ROWS, "END"]),
    "joined files": table(HEADER, [*ROWS[:40], "\ufeff" + HEADER, *ROWS[40:]]),
    "other titles": table("Sample No.,Station_ID, RX antenna ,tx_index,Re(h),Imaginary part", ROWS),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted decimal commas": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).replace(".", ","),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "semicolons and points": CLEAN.replace(",", ";"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "a column of notes": table(HEADER + ",note", [f'{row},"dry, calm"' for row in ROWS]),
    "typographic minus": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("name", SAME)
def test_untidy_tables_give_the_same_channels(name, tmp_path):
    np.testing.assert_array_equal(read_channels(save_text(tmp_path / "h.csv", SAME[name])), H)


def test_tables_from_numpy_and_pandas(tmp_path):
    indices = np.indices(H.shape).reshape(4, -1)
    np.savetxt(tmp_path / "a", np.c_[indices.T, H.real.ravel(), H.imag.ravel()], header=HEADER, delimiter=",")
    pd.DataFrame(dict(zip(AXES.split(","), indices, strict=True), value=H.ravel())).to_csv(tmp_path / "b")
    np.testing.assert_array_equal(read_channels(tmp_path / "a"), H)
    np.testing.assert_array_equal(read_channels(tmp_path / "b"), H)


def test_an_absent_column_is_an_axis_of_length_one(tmp_path):
    file = save_text(tmp_path / "h.csv", "station,tx,value\n1,1,2i\n1,2,3\n2,1,-i\n2,2,1e-3-4i\n")
    np.testing.assert_array_equal(read_channels(file), [[[[2j, 3]], [[-1j, 1e-3 - 4j]]]])


def test_a_table_without_imaginary_parts_is_announced(tmp_path):
    with pytest.warns(UserWarning, match="real-valued"):
        read_channels(save_text(tmp_path / "h.csv", "tx,real\n1,0.5\n2,-0.5\n"))


def test_columns_that_count_differently_are_announced(tmp_path):
    rows = [row for row in csv_text(H, 0).splitlines() if row.split(",")[3] != "0"]
    with pytest.warns(UserWarning, match="rx from 0, tx from 1"):
        read_channels(save_text(tmp_path / "h.csv", table(rows[0], rows[1:])))


BAD = [
    (table(HEADER, ROWS[:17] + ROWS[18:]), "entry for sample 1, station 2, rx 2, tx 3 is missing"),
    (table(HEADER, ROWS[:-1]), "entry for sample 6, station 4, rx 2, tx 5 is missing"),
    (table(HEADER, ROWS[40:]), "entry for sample 1, station 1, rx 1, tx 1 is missing"),
    (table(HEADER, [*ROWS, "2000000000,2000000000,2000000000,1,0,0"]), "rx 3, tx 1 is missing"),
    (table(HEADER, [*ROWS, ROWS[1]]), "sample 1, station 1, rx 1, tx 2 is repeated, on lines 3 and 242"),
    (table(HEADER, [*ROWS[:-1], ROWS[0]]), "is repeated, on lines 2 and 241"),
    ("tx,subcarrier,value\n1,1,1i\n1,2,2i\n", "not subcarrier"),
    (table(HEADER, ["", "1,1,1,1,NaN,0"]), "line 3 has 'NaN' in the column real"),
    (table(HEADER, ["1,1,1,1,1,"]), "line 2 has nothing in the column imag"),
    (table(HEADER, ["1,1,1,1,1,2i"]), "'2i' in the column imag"),
    (table(HEADER, ["1,1,1,1,1 2,0"]), "'1 2' in the column real"),
    (table(HEADER, ["1,1,1,1,1,(0.5)"]), "'(0.5)' in the column imag, which a spreadsheet may mean as"),
    ("tx,value\n1,(1+2j)\n2,(0.5)\n", "line 3 has '(0.5)'"),
    (table(HEADER, ["#DIV/0!,1,1,1,1,0"]), "'#DIV/0!' in the column sample"),
    (table(HEADER, ["1,north,1,1,1,0"]), "'north' in the column station"),
    (table(HEADER, ["1,1.5,1,1,1,0"]), "'1.5' in the column station"),
    (table(HEADER, ["1,-1,1,1,1,0"]), "'-1' in the column station"),
    (table(HEADER, ["1,1,1,1,0,5,0,25"]), "Decimal commas need semicolons"),
    (table(HEADER, [*ROWS[:5], "1,1,2"]), "line 7 has 3 fields"),
    (CLEAN[:-2], "looks truncated"),
    ("tx;real;imag\n1;1.234;0,5\n", "'1.234' on line 2 could have a decimal mark or a thousands separator"),
    ('tx,real,imag\n1,"1,234",5\n', "thousands separator"),
    ("tx,real,imgainary\n1,1,2\n", "either the two columns real and imag"),
    ("tx,value,phase\n1,1,2\n", "has the columns tx, value, phase"),
    ("tx,tx,value\n1,1,2\n", "more than one column for tx"),
    ("sample,tx,magnitude,phase\n1,1,1,2\n", "none for the values"),
    ("a,b,c\n4,5,6\n", "no header"),
    (HEADER, "no rows"),
]


@pytest.mark.parametrize(("text", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_bad_tables_are_refused_with_the_place(text, cause, tmp_path):
    assert cause in refusal(save_text(tmp_path / "h.csv", text))
