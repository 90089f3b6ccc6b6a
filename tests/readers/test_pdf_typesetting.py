import pytest

from tests.readers.drawn import at, drawn, in_a_row, width
from tests.readers.samples import pdf_of
from tests.readers.support import load

PROSE = [
    "After collection in the upper field, all of the soil",
    "samples were dried overnight and passed through a",
    "fine sieve before weighing. Each tray held the meas-",
    "ured amount and was labelled with the plot from",
    "which it had been taken, so that the seedlings",
    "could later be compared by their height and by",
] * 2


def read(content, **more):
    return load("a.pdf", drawn(content, **more))


def body(reading):
    return " ".join(reading.text.fields()[-1].split())


def paragraph(lines, x=100, y=700):
    return "".join(at(x, y - 14 * number, line) for number, line in enumerate(lines))


def tracked(text, ems, way):
    if way == "offsets":
        shown = "".join(f"({letter}){-1000 * ems:.0f}" for letter in text)
    elif way == "offsets without spaces":
        shown = "".join(f"({c}){-1000 * ems:.0f} " if c != " " else " -330 " for c in text)
    elif way == "kerned":
        shown = "".join(f"({c}){-1000 * ems + 80 * (c in 'AVTW'):.0f}" for c in text)
    elif way == "character spacing":
        return f"q BT /F 12 Tf {12 * ems} Tc 72 700 Td ({text}) Tj ET Q "
    else:
        return in_a_row(text, gap=12 * ems)
    return f"BT /F 12 Tf 72 700 Td [{shown}] TJ ET "


@pytest.mark.parametrize(
    "way", ["offsets", "offsets without spaces", "kerned", "character spacing", "glyph by glyph"]
)
@pytest.mark.parametrize("ems", [0, 0.08, 0.13, 0.2, 0.35, 0.5, 0.8])
def test_letter_spacing(way, ems):
    for text in ["A WAVE OF PARKING RULES IN 2026", "Travel is a little Wonder", "NOTICE"]:
        assert body(read(tracked(text, ems, way))) == text


def test_one_letter_spaced_word_in_a_sentence():
    spaced = "".join(f"({letter})-200" for letter in "never")
    reading = read(f"BT /F 12 Tf 72 700 Td [(this is)-400{spaced} -250(to be mixed)] TJ ET")
    assert body(reading) == "this is never to be mixed"


@pytest.mark.parametrize(
    "text", ["of a set", "x y z", "A B C D E", "1 2 3 4 5", "Y N Y N", "o e a"]
)
def test_single_letters_stay_words(text):
    assert body(read(in_a_row(text.split(), gap=3))) == text


@pytest.mark.parametrize("ems", [0.08, 0.12, 0.2])
def test_words_that_are_set_tightly(ems):
    text = "warm winds blow over the meadow"
    shown = "".join(f"({word}){-1000 * ems:.0f}" for word in text.split())
    assert body(read(f"BT /F 12 Tf 72 700 Td [{shown}] TJ ET")) == text
    assert body(read(in_a_row(text.split(), gap=12 * ems))) == text


def test_a_transcript_with_short_numbered_lines():
    lines = [
        "Q. Where were you when the",
        "gate of the Old Mill was shut",
        "for the night?",
        "A. At home.",
    ]
    numbers = "".join(at(40, 700 - 14 * row, str(row + 1)) for row in range(4))
    assert body(read(numbers + paragraph(lines))) == " ".join(lines)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("cap", "size", "drop", "line", "phrase"),
    [
        ("L", 52, 28, "anterns were hung", "lanterns were hung along"),
        ("W", 32, 14, "INTER CAME early", "winter came early along"),
        ("T", 30, 0, "he boats came", "the boats came along"),
        ("A", 52, 28, "fter the storm", "after the storm along"),
        ("A", 52, 28, "long walk", "a long walk along"),
    ],
)
def test_drop_caps(cap, size, drop, line, phrase, order):
    rest = paragraph([line, "along the quay and", "over the bridge"], x=74 + width(cap, size))
    reading = read(
        at(72, 760, "Harbour news") + "".join([at(72, 700 - drop, cap, size), rest][::order])
    )
    assert not reading.missed(f"news {phrase}", "quay and over the bridge")
    assert not reading.found("anterns", "inter", "he")


def test_a_large_letter_beside_an_index_is_no_drop_cap():
    reading = read(at(72, 686, "B", 32) + paragraph(["Barley 12", "Beans 14"], x=98))
    assert body(reading) == "B Barley 12 Beans 14"


@pytest.mark.parametrize("when", ["before", "after", "last"])
def test_accents_that_are_drawn_apart(when):
    accents = {1: "\xb4", 5: "\xb8", 11: "\xa8", 16: "\x88", 20: "`"}
    text, letters, late = "Ete, ca va Uber ile a Paris".replace("Ete", "Rey"), "", ""
    for place, letter in enumerate(text):
        x = 72 + width(text[:place])
        accent = ""
        if place in accents:
            accent = at(x + width(letter) / 2 - 2, 700 + 2.6 * letter.isupper(), accents[place])
        late += accent
        glyph = at(x, 700, letter)
        letters += {"before": accent + glyph, "after": glyph + accent, "last": glyph}[when]
    content = letters + at(72, 686, "today") + (late if when == "last" else "")
    assert body(read(content)) == "Réy, ça va Über île à Paris today"


@pytest.mark.parametrize(
    ("pieces", "found", "not_found"),
    [
        ([("12", 7, 4), "Tulips bloom"], ["tulips bloom"], ["12tulips"]),
        ([("4", 12, 4), "Tulips", ("5", 12, 4), " bloom"], ["tulips bloom"], ["4tulips"]),
        ([("a", 7, 4), "Tulips bloom"], ["tulips bloom"], ["atulips"]),
        (["the garden", ("1,2", 7, 4), " opens"], ["garden opens", "garden 1"], ["garden1"]),
        (["the garden", ("b", 8, 4), " opens"], ["garden opens"], []),
        (["as it is", ("3", 7, 4), " now"], ["it is now"], ["is3"]),
        (["in 2019.", ("4", 7, 4), " Then"], ["in 2019 then"], ["2019.4"]),
        (["the 21", ("st", 7, 4), " of May"], ["21st of may"], []),
        (["5 m", ("2", 7, 4), " of H", ("2", 7, -2), "O"], ["5 m² of H₂O"], ["5 m of"]),
        (["4 x 10", ("9", 7, 4), " cells"], ["10⁹ cells"], ["109", "10 cells"]),
    ],
)
def test_raised_marks(pieces, found, not_found):
    reading = read(in_a_row(pieces))
    assert not reading.missed(*found)
    assert not reading.found(*not_found)


@pytest.mark.parametrize("step", [1, 5])
@pytest.mark.parametrize("x", [60, 420])
@pytest.mark.parametrize("order", ["before", "after", "apart"])
def test_line_numbers(step, x, order):
    lines = numbers = ""
    for row, line in enumerate(PROSE):
        y = 700 - 24 * row
        number = at(x, y, str(95 + row), 8) if row % step == 0 else ""
        numbers += number
        text = at(85, y, line)
        lines += {"before": number + text, "after": text + number, "apart": text}[order]
    reading = read(lines + (numbers if order == "apart" else ""))
    assert body(reading) == " ".join(PROSE).replace("- ", "")
    assert reading.found("100")


def numbered(lines, x=60, first=1, size=8):
    return "".join(
        at(x, 700 - 14 * row, str(first + row), size) + at(x + 20, 700 - 14 * row, line)
        for row, line in enumerate(lines)
    )


def test_line_numbers_in_two_columns_and_in_verse():
    reading = read(numbered(PROSE[:4], 20) + numbered(PROSE[4:8], 310, first=5))
    assert body(reading) == " ".join(PROSE[:8]).replace("- ", "")
    verse = ["The tide is out", "And gulls are down", "Upon the sand"]
    assert body(read(numbered(verse))) == " ".join(verse)


def test_a_single_line_number():
    assert read(paragraph(PROSE[:6]) + at(70, 644, "5", 8)).text.fields()[0].strip() == "5"


def test_line_numbers_go_on_over_the_page():
    def number(canvas):
        for row in range(4 if canvas.getPageNumber() == 1 else 1):
            canvas.drawString(40, 700 - 14 * row, str(row + 1))

    assert load("a.pdf", pdf_of(PROSE[:4], ["Which"], decorate=number)).found("plot from which")


def test_the_numbers_of_a_list_stay():
    items = ["Wash the trays in warm water", "Dry them well in the sun", "Fill each with fine soil"]
    content = "".join(
        at(60, 700 - 14 * n, str(n + 1)) + at(85, 700 - 14 * n, item)
        for n, item in enumerate(items)
    )
    assert read(content).found("water 2 dry them")


TURNS = ["1 0 0 1 0 0", "0 1 -1 0 800 0", "-1 0 0 -1 600 800", "0 -1 1 0 -200 600"]


@pytest.mark.parametrize("rotate", [0, 90, 180, 270])
@pytest.mark.parametrize("matrix", TURNS)
@pytest.mark.parametrize("cut", [str.split, list])
def test_turned_pages(rotate, matrix, cut):
    gap = 3 if cut is str.split else 0
    lines = in_a_row(cut("the ferry leaves"), gap=gap) + in_a_row(
        cut("one hour later"), y=686, gap=gap
    )
    reading = read(f"{matrix} cm {lines}", page=f"/Rotate {rotate}")
    assert body(reading) == "the ferry leaves one hour later"


def test_text_in_several_directions():
    texts = ["upright words here", "along the side", "on its head", "down the margin"]
    content = "".join(
        f"q {matrix} cm {in_a_row(text.split(), gap=3)} Q "
        for matrix, text in zip(TURNS, texts, strict=True)
    )
    assert sorted(read(content).text.content.splitlines()) == sorted(texts)


def test_a_compound_broken_at_its_hyphen_is_found_both_ways():
    lines = ["we planted a frost-", "resistant and ever-", "green hedge, a well-"]
    reading = load("a.pdf", pdf_of(lines, ["known sort by Mc-", "Adam"]))
    assert not reading.missed(
        "we planted a frost-resistant and evergreen hedge",
        "frostresistant and ever-green",
        "frost-resistant and ever-green",
        "hedge, a well-known sort",
        "by McAdam",
    )


def test_the_rest_of_a_document_settles_a_hyphen():
    reading = load("a.pdf", pdf_of(["a rain-", "bow, and one more rainbow"]))
    assert reading.text.fields() == ["a rainbow, and one more rainbow\n"]
