from datetime import date, datetime, time, timedelta

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.utils.datetime import MAC_EPOCH

from p3_common.errors import InputError, LimitError
from tests.readers.samples import link, repacked, saved, workbook_of
from tests.readers.support import load

SHEET = "xl/worksheets/sheet1.xml"
VISITS = [["id", "symptom", "plan"], ["P7", "chest pain", "relief"], [], ["P9", None, "rest"]]


def test_rows_are_counted_through_all_sheets() -> None:
    workbook = workbook_of(Visits=[["March"], *VISITS], Empty=[], Labs=[["test"], ["low iron"]])
    workbook["Labs"].sheet_state = "hidden"
    reading = load("a.xlsx", saved(workbook))
    assert [reading.ids(each) for each in ("chest pain", "rest", "low iron", "labs")] == [
        ["1"],
        ["2"],
        ["3"],
        ["3"],
    ]
    assert not reading.found("pain relief")
    assert reading.records["2"].original == b"id,symptom,plan\r\nP9,,rest\r\n"

    assert list(load("a.xlsx", saved(workbook), id_field="id").records) == ["P7", "P9", "sheet3.1"]
    assert not load("a.xlsx", saved(workbook), whole=True).records
    with pytest.raises(InputError, match="no column"):
        load("a.xlsx", saved(workbook), id_field="key")


@pytest.mark.parametrize(
    ("value", "code", "expected"),
    [
        (0.1 + 0.2, "General", ["0.3"]),
        (5.0, "General", ["5"]),
        (True, "General", ["TRUE"]),
        (2.5, '0.00 "mg"', ["2.50 mg", "2.5"]),
        (2.675, "0.0#", ["2.68", "2.675"]),
        (0.125, "0.0%", ["12.5%", "0.125"]),
        (1234567.5, "#,##0", ["1,234,568", "1234567.5"]),
        (-1234.5, "[$€-407]#,##0.00_);[Red](#,##0.00)", ["(1,234.50)", "-1234.5"]),
        (1500000, '0.0,,"M"', ["1.5M", "1500000"]),
        (501, "00000", ["00501", "501"]),
        (12345678, "000-00-0000", ["012-34-5678", "12345678"]),
        (12345, "0.00E+00", ["1.23E+04", "12345"]),
        (1.5, "# ?/?", ["1.5"]),
        (date(2026, 3, 4), "dd.mm.yyyy", ["04.03.2026", "2026-03-04"]),
        (date(2026, 3, 4), "[$-409]dddd, mmm d, yy;@", ["Wednesday, Mar 4, 26", "2026-03-04"]),
        (date(2026, 3, 4), "mm-dd-yy", ["2026-03-04"]),
        (datetime(2026, 3, 4, 13, 5), "m/d h:mm AM/PM", ["3/4 1:05 PM", "2026-03-04 13:05:00"]),
        (time(0, 7, 9), "mm:ss", ["07:09"]),
        (timedelta(hours=30, minutes=5), "[h]:mm", ["30:05"]),
        (1e30, "yyyy", ["1e+30"]),
    ],
)
def test_a_cell_as_shown_and_as_stored(value: object, code: str, expected: list[str]) -> None:
    workbook = workbook_of(S=[[value]])
    workbook["S"]["A1"].number_format = code
    assert load("a.xlsx", saved(workbook)).text.content.split("\n") == [*expected, "S"]


def test_the_1904_date_system() -> None:
    workbook = workbook_of(S=[[date(2026, 3, 4)]])
    workbook.epoch = MAC_EPOCH
    assert load("a.xlsx", saved(workbook)).found("2026-03-04")


def test_formulas() -> None:
    content = saved(workbook_of(S=[['=UPPER("dry cough")']]))
    reading = load("a.xlsx", content)
    assert reading.found("dry cough")
    assert "no stored result" in reading.notices

    row = '<row><c t="str"><f>A9</f><v>low_x000D_iron</v></c><c t="str"><f>B9</f><v/></c></row>'
    reading = load("a.xlsx", repacked(content, {SHEET: f"<worksheet>{row}</worksheet>"}))
    assert (reading.found("low iron", "A9", "B9"), reading.notices) == (["low iron"], "")


def test_comments_go_with_their_row() -> None:
    workbook = workbook_of(S=VISITS)
    workbook["S"]["B4"].comment = Comment("ask again", "desk")
    assert load("a.xlsx", saved(workbook)).ids("ask again") == ["2"]


@pytest.mark.parametrize("rows", [VISITS, []])
def test_text_boxes(rows: list[list[str]]) -> None:
    edits = {
        "xl/worksheets/_rels/sheet1.xml.rels": f"<links>{link('drawing', '../box.xml')}</links>",
        "xl/box.xml": "<shape><txBody><p><t>read</t></p><p><t>this</t></p></txBody></shape>",
    }
    assert load("a.xlsx", repacked(saved(workbook_of(S=rows)), edits)).ids("read this") == ["1"]


def test_a_wrong_stated_size_hides_no_rows() -> None:
    content = repacked(saved(workbook_of(S=VISITS)), {SHEET: ('ref="A1:C4"', 'ref="A1:A1"')})
    assert load("a.xlsx", content).ids("rest") == ["2"]


def test_a_sheet_may_pass_the_limit_but_a_bomb_may_not() -> None:
    content = saved(workbook_of(S=[[number, number / 7] for number in range(1000)]))
    assert len(load("a.xlsx", content, max_bytes=30_000).records) == 1000
    bomb = repacked(content, {SHEET: ("<sheetData>", "<sheetData>" + " " * 9_000_000)})
    with pytest.raises(LimitError, match="Unpacked"):
        load("a.xlsx", bomb, max_bytes=1 << 20)


def test_the_symbol_font():
    dose = CellRichText("25 ", TextBlock(InlineFont(rFont="Symbol"), "m"), "g")
    workbook = workbook_of(doses=[["dose", "kind"], [dose, "b"]])
    workbook["doses"]["B2"].font = Font(name="Symbol")
    reading = load("a.xlsx", saved(workbook))
    assert reading.found("25 µg", "β", "25 mg", "b") == ["25 µg", "β"]
