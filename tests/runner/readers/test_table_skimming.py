"""The last row of a large file is found without a look at every line."""

import pytest

from beeopt.errors import InvalidInputError

ROWS = 1200  # of 500 characters, which makes a file large enough to be skimmed


def table(name, last, remark=""):
    rows = (f"{i:249d} {0.5:249.6e}\n" + remark * (i % 70 == 9) for i in range(ROWS))
    return f"   step   {name}\n{''.join(rows)}{ROWS} {last}\n\n"


LIFT, DRAG = table("lift", 7.25), table("drag", 1.75)
CHATTER = ("writing the field at time 12.5 to the disk".ljust(499) + "\n") * ROWS


@pytest.mark.parametrize(
    ("parts", "keys"),
    [
        ([LIFT], {"column": "lift"}),
        ([LIFT], {"column": 2}),
        ([LIFT, "lift = 3.5\n"], {"column": "lift", "after": "step"}),
        ([CHATTER, LIFT, CHATTER], {"column": "lift"}),
        ([table("lift", 7.25, "Warning: 3 cells limited\n")], {"column": "lift"}),
        ([DRAG, table("lift", 2), DRAG, LIFT], {"column": "lift"}),
    ],
)
def test_the_last_row_is_skimmed_with_its_line_number(read, parts, keys):
    text = "".join(parts)
    reading = read(text, **keys)
    line = text.count("\n", 0, text.index("7.25")) + 1
    assert (reading.value, reading.line, reading.note) == (7.25, line, "the last row")


@pytest.mark.parametrize("keys", [{"column": "lift"}, {"column": 2, "after": "lift"}])
def test_a_later_table_with_other_names_is_not_taken_for_the_wanted_one(read, keys):
    assert read(DRAG + LIFT + DRAG, **keys).value == 7.25


@pytest.mark.parametrize(("last", "message"), [("nan", "not a finite number"), ("", "1 cells")])
def test_a_broken_last_row_is_refused(read, last, message):
    with pytest.raises(InvalidInputError, match=message):
        read(table("lift", last), column="lift")
