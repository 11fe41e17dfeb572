import openpyxl
import pytest

from beeopt.errors import InvalidInputError
from beeopt.runner.readers.measurements import read_measurements
from beeopt.spec.sources import Source

PLAIN = "time,volts\n0.5,-1.25\n2,30\n"
POINTS = [[0.5, 2], [-1.25, 30]]


@pytest.fixture
def measure(tmp_path):
    def measure(content=None, **keys):
        if content is not None:
            (tmp_path / "m").write_bytes(content.encode() if isinstance(content, str) else content)
        source = {"column": "volts", "along": "time", "measured": {"file": "m", **keys}}
        return read_measurements(tmp_path, Source.parse(source))

    return measure


def points(measured):
    return [measured.x.tolist(), measured.y.tolist()]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("\n", "\r"),
        "0.5 -1.25\n2 30",
        "0,5 -1,25\n2 30",
        "sep=;\nZeit [µs];Spannung\n0,5;-1,25\n2;30\n;\n".encode("cp1252"),
        '"time","volts"\n"0,5","\u22121,25"\n"2","30"\n',
        "Bench 3, run 12\nGain,10\n\ntime,volts\ns,V\n0.5,-1.25\n# paused\n\n2,30\nEnd of data\n",
        "Volts (V),Time (s)\n-1.25,0.5\n30,2\n",
        "# n  volts [V]  time [s]\n1  -1.25  0.5\n2  30  2\n",
        ",time,amps,volts,remark\n0,0.5,7,-1.25,\n1,2,7,30,hot\n",
        "time,volts\n0.5,-1.25\ntime,volts\n2,30\n",
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(measure, content):
    assert points(measure(content)) == POINTS


def test_columns_may_be_named_or_numbered(measure):
    content = "U,t,I\n-1.25,0.5,7\n30,2,7\n"
    assert points(measure(content, along="t", column=1)) == POINTS
    with pytest.raises(InvalidInputError, match="say which two of 'U', 't', 'I'"):
        measure(content)
    with pytest.raises(InvalidInputError, match="no column 'tt'; did you mean 't'"):
        measure(content, along="tt", column=1)


def test_a_gap_is_left_out_with_a_warning(measure):
    measured = measure("time,volts\n0.5,-1.25\n1,\n2,30\n")
    assert points(measured) == POINTS
    assert "no value in line 3" in measured.warning


def test_a_workbook_is_read_from_the_sheet_that_has_the_points(measure, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Run")
    for row in (["Pulse test"], [], [None, "t", "U"], [None, 0.5, -1.25], [None, 2, 30]):
        sheet.append(row)
    book.save(tmp_path / "m")
    assert points(measure()) == POINTS
    book.copy_worksheet(sheet)
    book.save(tmp_path / "m")
    with pytest.raises(InvalidInputError, match="all fit"):
        measure()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "there is no file"),
        ("", "no two columns"),
        ("time,volts\n", "no two columns"),
        ("time,volts\n0,oops\n1,2\n2,3\n", "line 2, column 2: 'oops' is not a number"),
        ("time,volts\noops,1\n1,2\n2,3\n", "line 2, column 1: 'oops' is not a number"),
        ("time,volts\nO,l\n1,2\n2,3\n3,x\n", "line 5, column 2"),
        (PLAIN + "3,NaN\n", "line 4, column 2: 'NaN' is not a finite number"),
        (PLAIN + ",4\n", "line 4, column 1: the cell is empty"),
        (PLAIN + "Mean,14.4\n", "line 4, column 1"),
        (PLAIN + "3,4,5\n", "line 4 has 3 cells, not 2"),
        ("time,volts\n0,5,1,25\n1,5,2,75\n", "line 2 has 4 cells, not 2"),
        ("time;volts\n1;1.250\n2;1.500\n", "may be 1.25 or 1250; save it as"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_place(measure, content, message):
    with pytest.raises(InvalidInputError, match=message):
        measure(content)
