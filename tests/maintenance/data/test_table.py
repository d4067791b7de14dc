import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from supervisor.errors import InputError
from supervisor.maintenance.data.table import read_table

GAINS = [[1.5, -2.25], [1234.5, 0.0], [-0.125, 7.0]]


def table_of(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        ",a,b\nx,1.5,-2.25\ny,1234.5,0\nz,-0.125,7",
        "sep=;\r\nGains of unit 3\r\n\r\ncv;a;b\r\nx;1,5;-2,25\r\ny;1.234,5;0\r\nz;-0,125;7\r\n;;\r\n",
        "cv\ta\tb\nx\t1.5\t(2.25)\ny\t1,234.5\t0\nz\t−0.125\t7\n".encode("utf-16"),
        'cv,A,B\rx,"1,5","2,25-"\ry,"1\xa0234,5",0\rz,"-0,125",7\r'.encode("cp1252"),
        "   a    b\nx  1.5 -2.25\ny  1.2345e3  0\nz -.125 7\n",
        "Site,North\nVersion,2\ncv,a,b\n,°C,bar\nx,1.5 °C,-2.25\ny,1234.5 °C,0\ncv,a,b\nz,-0.125 °C,7\n",
        "# cv|a [K]|b [K]\nx|1.5|-2.25\ny|1234.5|0\nz|-0.125|7\n",
    ],
)
def test_every_style_reads_the_same(tmp_path, content):
    table = table_of(tmp_path, content)
    assert list(table.columns[0]) == ["x", "y", "z"]
    assert np.column_stack([table.numbers(table.index(name)) for name in "ab"]).tolist() == GAINS


def test_a_workbook_is_read_from_the_sheet_with_the_numbers(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in [["Gains"], [], ["a", "b"], *GAINS]:
        sheet.append(row)
    book.save(tmp_path / "gains.xlsx")
    table = read_table(tmp_path / "gains.xlsx")
    assert (table.names, table.lines, table.numbers(1).tolist()) == (["a", "b"], [4, 5, 6], [-2.25, 0, 7])


def test_a_stray_byte_does_not_garble_the_other_names(tmp_path):
    assert table_of(tmp_path, "Rücklauf,Höhe,".encode() + b"\xb0C\n1,2,3").names == ["Rücklauf", "Höhe", "°C"]


def test_rows_without_values_at_the_top_are_data_not_header(tmp_path):
    table = table_of(tmp_path, "t,a,b\n0,Bad,Shutdown\n1,NULL,2\n2,1,2\n3,1,2\n")
    assert (table.names, table.lines) == (["t", "a", "b"], [2, 3, 4, 5])


def test_a_comma_that_may_mark_thousands_needs_the_option(tmp_path):
    content = "a\tb\n1,234\t5\n2,500\t6\n"
    with pytest.raises(InputError, match=r":2: the comma in '1,234' .* --decimal"):
        table_of(tmp_path, content).numbers(0)
    assert table_of(tmp_path, content, decimal=",").numbers(0).tolist() == [1.234, 2.5]
    assert table_of(tmp_path, content, decimal=".").numbers(0).tolist() == [1234, 2500]


def test_a_row_with_a_cell_too_many_is_reported(tmp_path):
    table = table_of(tmp_path, "a,b\n1,2\n3,4,5\n6,7\n8,9\n")
    assert table.numbers(1).tolist() == [2, 7, 9]
    assert "line 3" in table.notes[0]


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("", "a", "is empty"),
        ("a,b\n", "a", "no rows of numbers"),
        (b"\x89PNG\0\0\0\r", "a", "neither text nor a workbook"),
        ("flow,b\n1,2\n", "flw", "did you mean 'flow'"),
        ("1,2\n3,4\n", "a", "no header, so choose 'a' by its number, from 1 to 2"),
        ("a,a\n1,2\n", "a", "columns 1 and 2"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "a", "if commas also mark decimals"),
        ('a,b\n"1,2\n' + "3,4\n" * 9, "a", "quote that is never closed"),
    ],
)
def test_refusals_name_the_cause(tmp_path, content, column, message):
    with pytest.raises(InputError, match=message):
        table_of(tmp_path, content).index(column)


@given(
    st.lists(st.lists(st.floats(-1e9, 1e9), min_size=3, max_size=3), min_size=2, max_size=6),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), (" ", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    st.booleans(),
)
def test_numbers_survive_any_style(tmp_path_factory, rows, marks, encoding, header):
    lines = [["a", "b", "c"]] * header + [[repr(value).replace(".", marks[1]) for value in row] for row in rows]
    table = table_of(tmp_path_factory.getbasetemp(), "\n".join(map(marks[0].join, lines)).encode(encoding))
    assert np.column_stack([table.numbers(table.index(name)) for name in "123"]).tolist() == rows
