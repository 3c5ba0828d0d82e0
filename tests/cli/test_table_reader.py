"""Tables as people save them give the clean result or a message. So does random input."""

import bz2
import contextlib
import csv
import gzip
import io
import lzma
import os
import tempfile
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import polars as pl
import pytest
from cpfdr_rs._cli.null_text import parse_null
from cpfdr_rs._io.source import LONGEST_LINE, Source
from cpfdr_rs._io.table import FileOptions, open_table
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

CLEAN = "id,p\n007,0.5\nMüller,NA\n1e5,-1.25e-3\n"


def read_once(data, numbers=("p",), **options):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "table")).write_bytes(
            data if isinstance(data, bytes) else data.encode()
        )
        with open_table(str(path), [["p"]], FileOptions(**options)) as table:
            loaded = table.load(numbers, ["p"])
            frame = pl.concat([table.rows.schema.to_frame(), *table.rows.parts()])
    assert frame.height == table.height
    return SimpleNamespace(names=table.names, frame=frame), loaded.numbers.get("p")


def read(data):
    """Blocks of any size give the same."""
    table, p = read_once(data)
    with mock.patch.object(Source.chunks, "__defaults__", (1 << 6,)):
        assert read_once(data)[0].frame.fill_null("").equals(table.frame.fill_null(""))
    return table, p


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "    "),
        CLEAN.replace(",", " "),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace("\n", "\n,\n"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", ",\n").replace("p,", "p"),
        CLEAN.replace("id,", '"",'),
        CLEAN.replace("id,", ""),
        CLEAN.replace("id,", "").replace(",", "\t"),
        CLEAN.replace("id,", "   ").replace(",", " "),
        CLEAN.replace("id,p", " ID , P "),
        CLEAN.replace("id,p", "#id,p"),
        CLEAN.replace("0.5", '"0,5"').replace("-1.25e-3", '"-0,00125"'),
        CLEAN.replace("0.5", " 0.5 ").replace("-1", "\N{MINUS SIGN}1"),
        'Table of p values\n# made by "hand\n# id,p\n\n' + CLEAN,
        "sep=,\nResults,\n" + CLEAN,
        *(CLEAN.replace("NA", missing) for missing in ("NaN", ".", "", '""', "#N/A")),
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "latin-1", "utf-16", "utf-16-be")),
    ],
)
def test_a_saved_table_reads_as_the_clean_one(data):
    table, p = read(data)
    assert table.frame.to_series(0).to_list() == ["007", "Müller", "1e5"]
    np.testing.assert_array_equal(p, [0.5, np.nan, -0.00125])


@pytest.mark.parametrize(
    ("data", "names", "first_row"),
    [
        ('"n"\t"p"\t"note"\n"1"\t7\t0.5\t""\n', ["", "n", "p", "note"], ("1", "7", "0.5", "")),
        ("baseMean\tp\tnote\ng\t7\t0.5\t\n", ["", "baseMean", "p", "note"], ("g", "7", "0.5", "")),
        ('"n" "p"\n"1" "B\\" a" 0.5\n', ["", "n", "p"], ("1", 'B" a', "0.5")),
        ('n,p\n"5\\"",0.5\n', ["n", "p"], ('5"', "0.5")),
        ('n,p\n"C:\\",0.5\n', ["n", "p"], ("C:\\", "0.5")),
        ("#CHROM arm p\n1 q 0.5\n2 p 0.25\n", ["#CHROM", "arm", "p"], ("1", "q", "0.5")),
        ("# p\n2020,p\n7,0.5\n", ["2020", "p"], ("7", "0.5")),
        ("n p\n1008.1 7 0.5\ng 7 0.5\n", ["", "n", "p"], ("1008.1", "7", "0.5")),
        ('x,"gene\nid",p\n1,g,0.5\n', ["x", "gene\nid", "p"], ("1", "g", "0.5")),
        (
            'note,p\n"hello, world\nfoo, bar",0.5\n',
            ["note", "p"],
            ("hello, world\nfoo, bar", "0.5"),
        ),
    ],
)
def test_nothing_is_shifted_or_garbled(data, names, first_row):
    table, p = read(data)
    assert (table.names, table.frame.fill_null("").row(0), p[0]) == (names, first_row, 0.5)


def test_a_late_byte_decides_the_encoding_of_the_whole_file():
    table, _ = read(("id,p\n" + "a,0.5\n" * 40 + "Müller,1\n").encode("latin-1"))
    assert table.frame.row(-1) == ("Müller", "1")


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        ("p;x\n24.310;0,5\n8.045;1\n", {}, [24310, 8045]),
        ("p\tx\n24.310\t0.5\n8.045\t1\n", {}, [24.31, 8.045]),
        ("p,x\n24.310,a\n8.045,b\n", {}, [24.31, 8.045]),
        ('p,x\n"24,310",a\n912,b\n', {}, [24310, 912]),
        ("p\tx\n1,234,567\ta\n8,045\tb\n", {}, [1234567, 8045]),
        ("p\tx\n1.234,5\ta\n8.045\tb\n", {}, [1234.5, 8045]),
        ("p;x\n24 310;a\n8'045;b\n1\u202f000;c\n", {}, [24310, 8045, 1000]),
        ("p;x\n1,234;a\n", {"decimal": ","}, [1.234]),
        ("p;x\n1,234;a\n", {"decimal": "."}, [1234]),
        ("p,x\nToo Few,a\n-9,b\n<5,c\n1,d\n", {"na": ["too few", "-9", "<5"]}, [np.nan] * 3 + [1]),
        ("x,p\na,1\n\nSource: made up\n", {}, [1]),
        ("x,p\na,1\n---\nnotes\n", {}, [1]),
        ("x,p\n\u0416,1\n".encode("cp1251"), {"encoding": "cp1251"}, [1]),
    ],
)
def test_numbers_as_people_write_them(data, options, expected):
    np.testing.assert_array_equal(read_once(data, **options)[1], expected)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_tables(compress):
    assert read_once(compress(CLEAN.encode()))[0].frame.equals(read_once(CLEAN)[0].frame)
    with pytest.raises(ValueError, match="cut short"):
        read_once(compress(CLEAN.encode())[:-9])


def test_a_cell_that_spells_the_columns_name_is_no_header():
    np.testing.assert_array_equal(read("id,p\nP,0.5\n1,0.25\n")[1], [0.5, 0.25])


def test_one_column_with_decimal_commas():
    np.testing.assert_array_equal(read("p\n0,5\nNA\n0,25\n")[1], [0.5, np.nan, 0.25])
    np.testing.assert_array_equal(read("p\n0,5\n0,25\n")[1], [0.5, 0.25])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "empty"),
        ("id,p\na,0.1\nb,<0.001\n", "row 2 of column 'p' is '<0.001'"),
        ("id,p,n\na,0.1,0.2,\nb,0.3,0.4,\n", "a row name at the start or a delimiter at the end"),
        ("id,p\na,5%\n", "'5%', which is not a number"),
        ("id,p\na,0.1\nb\n", "line 3 has 1 fields, but the header has 2"),
        ("id,p\na,0.1\nNew York", "line 3 has 1 fields"),
        ("id,p\na,0.1\nSource: made up\nb,0.2\n", "line 3 has 1 fields"),
        (b"id,p\nM\xfcller\x81,1\n", "--encoding"),
        ("id,p\na,0.1\nb,0,2\n", "line 3 has 3 fields"),
        ("id,p\na,0,1\nb,0,2\n", "could be one number or two"),
        ('id,p\n"a,0.1\nb,0.2\n', "line 2 has a stray quote"),
        ("id;p\na;1,234\n", "thousands or decimals"),
        ("id;p\na;1.234\n", "--decimal"),
        ("id;p\na;1,5\nb;0.25\n", "use one decimal mark"),
        ("p\tmean\n0.1\t9.5\tok\n0.2\t8.5\t\n", "not a row name"),
        ('id\tnote\tp\na\t"x\t0.1\nb\t5"\t0.2\n', "stray quote, which joins 2 lines"),
        ("id,p\na,1\n\nb,1,", "line 4 has 3 fields"),
        ('id,p\na,1\n""1",1",2\n', "line 3 has 3 fields"),
        ("p,p\n1,2\n", "columns 1 and 2 are both called 'p'"),
        ("id p\na b 0.1\nc 0.2\n", "line 3 has 2 fields"),
        (b"id,p\na\0,1\n", "NUL"),
    ],
)
def test_an_unclear_table_gets_a_message(data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            gzip.compress(b"p\n" + b"1" * (LONGEST_LINE + 1) + b"\n"),
            "line is longer than the limit",
        ),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (b"PK\x03\x04", "Excel"),
    ],
    ids=["long line", "truncated", "workbook"],
)
def test_unreadable_files(data, message):
    with pytest.raises(ValueError, match=message):
        read_once(data)


CELLS = st.text('ab1 ,;\t"\n#é', max_size=5)
FUZZ_EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "500"))


@settings(max_examples=FUZZ_EXAMPLES)
@given(
    st.lists(st.tuples(CELLS, st.floats(allow_nan=False).map(repr), CELLS), max_size=5),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_whatever_the_csv_module_writes_comes_back(rows, delimiter, quoting, end):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=end).writerows(
        [("id", "p", "note"), *rows]
    )
    try:
        table, p = read(text.getvalue())
    except ValueError as error:
        # Such a cell cannot be told from two stray quotes.
        assert "each look like a row" in str(error)
        assert any("\n" in cell and delimiter in cell for row in rows for cell in row)
        return
    assert table.frame.fill_null("").rows() == rows
    assert p.tolist() == [float(row[1]) for row in rows]


@settings(max_examples=FUZZ_EXAMPLES)
@example([[' ""']])
@example([['""""']])
@given(st.lists(st.lists(st.text('1a" \r', max_size=4), min_size=1, max_size=3), max_size=4))
def test_a_malformed_table_is_refused_or_read_as_the_csv_module_reads_it(rows):
    text = "id,p\n" + "\n".join(",".join(row) for row in [["a", "1"], *rows])
    # A last row shows whether a quote is left open.
    *parsed, last = csv.reader(io.StringIO(text + "\nz,1\n", newline=""))
    expected = [tuple(row) for row in parsed if "".join(row).strip()] + [tuple(last)]
    text += "\nz,1\n"
    if last != ["z", "1"]:
        expected = [()]
    if any(len(row) != 2 for row in expected):
        with pytest.raises(ValueError, match=r"line \d+ has"):
            read_once(text, numbers=())
    elif not any("\n" in cell for row in expected for cell in row):
        table, _ = read_once(text, numbers=())
        assert [tuple(table.names), *table.frame.fill_null("").rows()] == expected


@settings(max_examples=FUZZ_EXAMPLES)
@given(
    st.lists(
        st.sampled_from([bytes([byte]) for byte in b'pp1.,;\t "\n\n\r#\0\xff\xfe']), max_size=25
    )
)
def test_random_bytes_give_a_table_or_a_message(pieces):
    noise = b"".join(pieces)
    with contextlib.suppress(ValueError):
        table, p = read(noise)
        assert len(table.names) == table.frame.width and len(p) == table.frame.height
    # The same bytes, as a quoted cell of a sound table, must come through.
    cell = noise.replace(b"\0", b"").replace(b"\n", b"")
    table, p = read(b'id,p\n"' + cell.replace(b'"', b'""') + b'",0.5\n')
    assert (table.frame.fill_null("").item(0, 0), p.tolist()) == (cell.decode("latin-1"), [0.5])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" norm( -1 , scale=2e0 ) ", stats.norm(-1, 2)),
        ("norm", stats.norm()),
        ("Normal([0, 1])", stats.norm([0, 1])),
        ("binom(10, .3)", stats.binom(10, 0.3)),
        ("truncnorm(-inf, +2)", stats.truncnorm(-np.inf, 2)),
    ],
)
def test_null_text(text, expected):
    np.testing.assert_array_equal(parse_null(text).cdf(1.5), expected.cdf(1.5))


@pytest.mark.parametrize(
    "text",
    [
        "print('x')",
        "norm(open('f','w'))",
        "norm(1).cdf(0)",
        "norm(2**9)",
        "t()",
        "norm(**{})",
        "(" * 9999,
        "ttest_ind(1,2)",
    ],
    ids=lambda text: text[:20],
)
def test_null_text_is_never_evaluated(text):
    with pytest.raises(ValueError, match="--null"):
        parse_null(text)


TOKENS = [
    "1",
    "0",
    "-",
    ".5",
    "e999",
    ",",
    ",",
    "[",
    "]",
    "(",
    ")",
    "loc=",
    "inf",
    "*",
    "'",
    "\0",
    "9" * 400,
]


@settings(max_examples=FUZZ_EXAMPLES)
@given(
    st.sampled_from(["norm", "t", "poisson", "beta", "x"]),
    st.lists(st.sampled_from(TOKENS), max_size=6),
)
def test_random_null_text_gives_a_distribution_or_a_message(name, tokens):
    try:
        null = parse_null(f"{name}({''.join(tokens)})")
    except ValueError as error:
        assert str(error).startswith("--null")
    else:
        assert null.dist.name == name
