import pytest

from p3_common.errors import InputError
from tests.readers.support import load

NOTE = "Fièvre forte, the nurse’s note"
SAMPLES = {
    "a.txt": f"Seen today.\n{NOTE}\n",
    "a.md": f"# Seen today\n\n*{NOTE}*\n",
    "a.csv": f'day,note\nSeen today,"{NOTE}"\n',
    "a.tsv": f"day\tnote\nSeen today\t{NOTE}\n",
    "a.json": f'{{\n"day": "Seen today",\n"note": "{NOTE}"\n}}\n',
    "a.jsonl": f'{{"day": "Seen today"}}\n{{"note": "{NOTE}"}}\n',
    "a.html": f"<h1>Seen today</h1>\n<p>{NOTE}</p>\n",
    "a.xml": f'<?xml version="1.0"?>\n<visit day="Seen today">\n<note>{NOTE}</note></visit>\n',
    "a.eml": f"Subject: Seen today\n\n{NOTE}\n",
}
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
SAVES = [("", "cp1252"), *((mark, codec) for mark in ("", "\ufeff") for codec in ["utf-8", *WIDE])]


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(("mark", "codec"), SAVES)
def test_every_text_format_in_every_encoding_and_line_end(name: str, mark: str, codec: str) -> None:
    for line_end in ("\n", "\r\n", "\r"):
        reading = load(name, (mark + SAMPLES[name].replace("\n", line_end)).encode(codec))
        assert not reading.missed("seen today", "fievre forte the nurse's note")
        assert len(reading.documents) == len(load(name, SAMPLES[name]).documents)


@pytest.mark.parametrize(
    ("codec", "text"),
    [
        ("cp1252", "fièvre forte"),
        ("cp1252", "café"),
        ("cp1252", "Fuß"),
        ("cp1252", "à é è"),
        ("cp1252", "„Fuß“ Größe 5 µg ± 2°, 10 m², ½ Tablette für 3 €"),
        ("cp1252", "¿Cómo está el niño? Informação, AÇÃO"),
        ("cp1252", "Søren på sykehuset, José und Müller; l’été, cœur, «créée»"),
        ("cp1252", "Þórður hefur það gott, hääyö"),
        ("cp1250", "Pacjent zgłasza ból w klatce piersiowej i duszność, gorączka."),
        ("cp1250", "Pacient má bolesti na hrudi, příliš vysoký tlak a horečku."),
        ("cp1254", "Hastanın göğüs ağrısı ve ateşi var"),
        ("cp1251", "боль в груди"),
        ("koi8-r", "Пациент жалуется на боль в груди и одышку."),
        ("cp1253", "Ο ασθενής έχει πόνο στο στήθος"),
        ("cp1256", "يشكو المريض من ألم في الصدر"),
        ("cp932", "患者は胸の痛みを訴えています。"),
        ("gbk", "患者没有发烧，但是有咳嗽和胸痛。"),
        ("big5", "患者沒有發燒，但是有咳嗽和胸痛。"),
        ("cp949", "환자는 가슴 통증을 호소합니다"),
        ("cp850", "fièvre forte, Größe, déjà vu"),
        ("utf-16-le", "боль в груди"),
        ("utf-16-be", "दिल का दर्द"),
        ("utf-16-le", "患者没有发烧，但是有咳嗽和胸痛\r\n"),
        ("utf-32-le", "患者没有发烧"),
    ],
)
def test_a_guess_is_right_and_reported(codec: str, text: str) -> None:
    reading = load("a.txt", text.encode(codec))
    assert reading.text.content == text
    assert "guessed" in reading.notices


@pytest.mark.parametrize(
    "text",
    ["a\r\nb\f\n", "chest\0pain", "né\0e à\0 Paris", "a b" + "\0" * 900],
)
def test_utf8_is_kept_exactly(text: str) -> None:
    reading = load("a.txt", text)
    assert (reading.text.content, reading.notices) == (text, "")


def test_colour_codes_are_reported() -> None:
    assert "colour codes" in load("a.log", "\x1b[31mred\x1b[0m").notices


def test_the_only_accent_may_come_last() -> None:
    content = b"note\n" + (b"plain " * 100 + b"\n") * 2000 + "fièvre\n".encode("cp1252")
    assert load("a.csv", content).records["2001"].text.content == "fièvre"


def test_a_stray_byte_does_not_spoil_the_utf8_around_it() -> None:
    reading = load("a.txt", "fièvre 发烧 ".encode() + "café".encode("cp1252"))
    assert reading.text.content == "fièvre 发烧 café"
    assert "Windows-1252" in reading.notices


def test_the_option_overrides_a_guess_but_not_a_byte_order_mark() -> None:
    reading = load("a.txt", "да".encode("koi8-r"), encoding="koi8-r")
    assert (reading.text.content, reading.notices) == ("да", "")
    assert load("a.txt", "да".encode("utf-16"), encoding="koi8-r").text.content == "да"
    assert "looks like UTF-8" in load("a.txt", "café", encoding="latin-1").notices


@pytest.mark.parametrize("encoding", ["utf-8", "klingon", "zip", "rot13", "a\0"])
def test_an_encoding_that_does_not_fit_is_refused(encoding: str) -> None:
    with pytest.raises(InputError, match="--encoding"):
        load("a.txt", b"caf\xe9", encoding=encoding)


def test_cut_off_utf16_is_reported() -> None:
    reading = load("a.txt", "chest pain now".encode("utf-16")[:-1])
    assert reading.found("chest pain")
    assert "damaged" in reading.notices
