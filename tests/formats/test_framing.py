"""No site is lost as a title, a note or another sheet, and no unit with a header."""

import io

import openpyxl
import pytest

from ceem_mc import InputError

OPTIONS = {"capacity": 100, "stations": [(0, 0)]}
HEADER = ["id", "x", "y", "remaining"]
ROWS = [["a", 14, 42, 33], ["b", 55, 16, 24], ["c", 81, 68, 7]]
POINTS = [(14, 42), (55, 16), (81, 68), (0, 0)]


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def test_sites_that_were_sorted_above_the_header_are_no_titles(table):
    text = text_of([*ROWS[:2], HEADER, ROWS[2]])
    with pytest.raises(InputError, match=r"row 2 looks like a site.*--skip-rows 2"):
        table(text, **OPTIONS)
    assert table(text, skip_rows=2, **OPTIONS).points == POINTS[2:]


def test_a_site_without_a_position_is_no_note_below_a_blank_row(table, tmp_path):
    (roads := tmp_path / "roads.csv").write_text("from,to,distance\nbase,a,1\na,b,2\nb,c,3\n")
    text = "id,remaining\nbase,\na,5\nb,6\n\nc,7\n\nSource: our survey\n"
    sensors = table(text, capacity=100, distances=roads).sensors
    assert [(s.id, s.remaining) for s in sensors] == [("a", 5), ("b", 6), ("c", 7)]


def test_a_header_that_does_not_fit_never_takes_its_units_away(table):
    text = "Sensor Tag X (km) Y (km) Remaining Charge Level\n" + text_of(ROWS, " ")
    with pytest.raises(InputError, match="and each unit, as in x:km"):
        table(text, columns="id,x,y,remaining", **OPTIONS)


def test_units_between_spaces_stand_under_every_number(table):
    text = text_of([HEADER, ["km", "km", "J"], *ROWS], " ")
    assert table(text, **OPTIONS).units.length == "km"
    with pytest.raises(InputError, match="the row of units has 2 for 4 columns"):
        table(text.replace(" J", ""), **OPTIONS)


@pytest.mark.parametrize("separator", ",;\t")
def test_a_mark_after_each_row_shifts_no_column(table, separator):
    rows = [["id", "x", "y"], [1, 1, 5, ""], [2, 2, 7, ""], [3, 3, 9, ""]]
    instance = table(text_of(rows, separator), remaining=5, **OPTIONS)
    assert instance.points[:3] == [(1, 5), (2, 7), (3, 9)]


def test_row_names_that_do_not_count_up_are_never_taken_for_x(table):
    """As R writes some of a frame's rows."""
    text = "x\ty\tnote\n5\t14\t42\twet\n9\t55\t16\tdry\n"
    with pytest.raises(InputError, match=r"3 names for 4 columns.*--columns"):
        table(text, remaining=5, **OPTIONS)
    assert table(text, columns="id,x,y", remaining=5, **OPTIONS).points[:2] == POINTS[:2]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_the_one_sheet_of_sites_is_found(table):
    data = workbook(about=[["Plot 3"]], costs=[["wage", "fuel"], [30, 2]], net=[HEADER, *ROWS])
    assert table(data, **OPTIONS).points == POINTS


@pytest.mark.parametrize(
    ("rows", "other"),
    [
        ([HEADER, *ROWS], [HEADER, *ROWS, ["d", 1, 2, 3]]),
        ([row[1:3] for row in ROWS * 2], [["x", "y"], [5, 5]]),
    ],
    ids=["two surveys", "a headed depot beside bare sensors"],
)
def test_a_choice_of_sheets_is_left_to_the_user(table, rows, other):
    data = workbook(net=rows, other=other)
    with pytest.raises(InputError, match=r"'net', 'other' could each be meant.*--sheet"):
        table(data, remaining=5, **OPTIONS)
    assert table(data, sheet="net", remaining=5, **OPTIONS).points[:3] == POINTS[:3]
