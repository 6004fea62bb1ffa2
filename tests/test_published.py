"""published/NAME.csv, and the numbers in it, as users type and paste them."""

from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from psolab.reporting._replication.published import read_printed, read_published

CLEAN = "item,row,column,statistic,published\nTable 1,sphère,osc,mean,0.30\nTable 1,sphère,step,rate,98%\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "paper.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_published(tmp_path / "paper.csv")

    return read


def with_semicolons(*numbers):
    return "item;row;column;statistic;published\n" + "".join(
        f"T;{i};a;b;{n}\n" for i, n in enumerate(numbers)
    )


@pytest.mark.parametrize(
    ("value", "rounding", "spellings"),
    [
        (2.5e-9, 5e-11, ["2.5×10⁻⁹", "2.5 × 10−9", "2.5x10^-9", "2,5·10^(-9)", r"$2.5\times 10^{-9}$"]),
        (2.5e-9, 5e-11, ["2.5E-09", "2.5e –009", "2.5*10**-9"]),
        (1250.25, 0.005, ["1,250.25", "1.250,25", "1\u202f250,25", "1’250.25", "+1250.25"]),
        (1250000, 0.5, ["1,250,000", "1.250.000", "1 250 000", "12,50,000", "1_250_000"]),
        (1250, 0.5, ["1,250E+03", "1.250×10³", "1250."]),
        (-8.1, 0.05, ["-8,1", "−8.1", "– 8.1", "'-8.1", '="-8.1"', "－８．１"]),
        (0.125, 0.0005, ["0,125", ".125", "0.125"]),
        (1e-5, 5e-6, ["10⁻⁵", "10^-5"]),
        (98, 0.5, ["98%", "98\xa0%", r"98\%"]),
        (0, 0, ["0", "0%", "0.00E+00", "0,00e+000", "0.0×10⁰"]),
        (0, 0.005, ["0.00"]),
    ],
)
def test_a_number_keeps_its_value_and_rounding(value, rounding, spellings):
    assert {text: read_printed(text) for text in spellings} == dict.fromkeys(spellings, (value, rounding))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "-",
        "nan",
        "inf",
        "8.1 ± 0.2",
        "(700)",
        "<0.01",
        "0.3²",
        "10-5",
        "1 2",
        "1,25.5",
        "08.01.2027",
        "9" * 101,
    ],
)
def test_what_is_not_one_number_is_refused(text):
    with pytest.raises(ValueError, match="is not a number"):
        read_printed(text)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text("0123.,eE+-×^⁻⁹ %'()", max_size=9))
def test_any_text_is_read_or_refused(text):
    with suppress(ValueError):
        value, rounding = read_printed(text)
        assert rounding >= 0
        with suppress(ArithmeticError):
            assert value == float(Decimal(text))


@pytest.mark.parametrize(
    ("numbers", "plain"),
    [
        (["8,1", "1,250"], ["8.1", "1.250"]),
        (["8.1", "1,250"], ["8.1", "1250"]),
        (["12", "1.250", "2.5×10⁻⁹"], ["12", "1.250", "2.5e-9"]),
    ],
)
def test_the_other_numbers_say_what_a_comma_means(read, numbers, plain):
    found = read(with_semicolons(*numbers))
    assert (found.published.tolist(), found.value.tolist()) == (plain, list(map(float, plain)))


@pytest.mark.parametrize("numbers", [["1,250", "12"], ["1,250", "8.1", "8,1"], ["1.250", "8,1"]])
def test_an_ambiguous_number_gets_its_line_and_a_fix(read, numbers):
    with pytest.raises(
        ValueError, match=r"line 2: '1.250' could mean 1.250 or 1250. Write 1.250e\+0 or 1250"
    ):
        read(with_semicolons(*numbers))
    assert read(with_semicolons("1.250e+0", *numbers[1:])).value[0] == 1.25


@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
@pytest.mark.parametrize(
    "saved",
    [
        "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
        CLEAN.replace("\n", ",7\n").replace("published,7", "published,page"),
        CLEAN.replace("\n", ",\n"),
        "Smith et al., 2020,,,\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("Table 1", "Table\xa01").encode("cp1252"),
    ],
)
def test_a_saved_file_reads_like_the_clean_one(read, saved):
    pd.testing.assert_frame_equal(read(saved), read(CLEAN))


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        (
            CLEAN.replace("0.30", "1,250.25"),
            "line 2: .* '1,250.25'. Put a value that holds ',' in double quotes",
        ),
        (CLEAN.replace("step,rate", "osc,mean"), "line 3: .* listed twice, here and on line 2"),
        (CLEAN.replace("0.30", "1e999"), "line 2: '1e999' is too large"),
        (CLEAN.partition("\n")[0], "needs one number per line"),
    ],
)
def test_a_bad_file_names_the_cause(read, saved, message):
    with pytest.raises(ValueError, match=message):
        read(saved)


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[1].glob("notebooks/published/*.csv")), ids=lambda path: path.stem
)
def test_plain_numbers_keep_their_spelling(path):
    plain = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8")
    if "published" in plain:
        assert read_published(path).published.tolist() == plain.published.tolist()


def test_a_file_of_format_1_keeps_its_numbers():
    found = read_published(Path(__file__).with_name("stored") / "published-v1.csv")
    assert found.row.tolist() == ["sphère", "sphère", "sphère", "a;b"]
    numbers = [(-0.3, 0.005), (9.094e-17, 5e-22), (1.25, 0.0005), (98, 0.5)]
    assert list(map(read_printed, found.published)) == numbers
