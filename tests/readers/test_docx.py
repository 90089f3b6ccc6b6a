import docx
import pytest

from p3_common.errors import InputError, LimitError
from tests.readers.samples import docx_of, link, repacked, saved
from tests.readers.support import load

BODY, LINKS = "word/document.xml", "word/_rels/document.xml.rels"
NAMESPACES = (
    'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" '
    'xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006"'
)
EMPTY = docx_of()


def run(text: str) -> str:
    return f'<w:r><w:t xml:space="preserve">{text}</w:t></w:r>'


def with_body(body: str) -> bytes:
    return repacked(EMPTY, {BODY: f"<w:document {NAMESPACES}><w:body>{body}</w:body></w:document>"})


def test_runs_tables_headers_and_comments() -> None:
    document = docx.Document()
    paragraph = document.add_paragraph("new medi")
    paragraph.add_run("cation\tat 10").bold = True
    paragraph.add_run("9").font.superscript = True
    document.add_comment(paragraph.runs[0], "check the dose")
    document.add_paragraph("per litre")
    left, right = document.add_table(1, 2).rows[0].cells
    left.text, right.text = "chest pain", "relief given"
    document.sections[0].header.paragraphs[0].text = "North Clinic"
    document.sections[0].footer.paragraphs[0].text = "in confidence"
    reading = load("a.docx", saved(document))
    assert not reading.missed(
        "new medication at 10⁹ per litre",
        "chest pain",
        "check the dose",
        "north clinic",
        "in confidence",
    )
    assert not reading.found("pain relief", "litre chest", "109")


def test_tracked_changes_are_accepted() -> None:
    content = with_body(
        f"""<w:p>{run("take ")}<w:del><w:r><w:delText>ten</w:delText><w:tab/></w:r></w:del>
        <w:ins>{run("two ")}</w:ins><w:moveFrom>{run("daily ")}</w:moveFrom></w:p>
        <w:p><w:pPr><w:rPr><w:del/></w:rPr></w:pPr>{run("tab")}</w:p>
        <w:p>{run("lets ")}<w:moveTo>{run("daily")}</w:moveTo></w:p>"""
    )
    assert load("a.docx", content).text.content.split() == ["take", "two", "tablets", "daily"]


def test_text_boxes_controls_and_special_characters() -> None:
    box = f"<w:txbxContent><w:p>{run('boxed warning')}</w:p></w:txbxContent>"
    content = with_body(
        f"""<w:p>{run("give 5 ")}<w:r><mc:AlternateContent><mc:Choice>{box}</mc:Choice>
        <mc:Fallback>{box}</mc:Fallback></mc:AlternateContent>
        <w:sym w:font="Symbol" w:char="F06D"/><w:t>g x</w:t><w:noBreakHyphen/><w:t>ray de</w:t>
        <w:softHyphen/><w:t>partment</w:t><w:br/><w:instrText>PAGE</w:instrText></w:r>
        <w:sdt><w:sdtContent>{run("today")}</w:sdtContent></w:sdt></w:p>"""
    )
    reading = load("a.docx", content)
    assert not reading.missed("give 5 µg x-ray department today", "boxed warning")
    assert reading.text.content.count("boxed") == 1


def test_notes_diagrams_and_inserted_parts() -> None:
    def notes(kind: str) -> str:
        note = f"<w:{kind}><w:p>{run(f'a {kind}')}</w:p></w:{kind}>"
        return f"<w:{kind}s {NAMESPACES}>{note}{note}</w:{kind}s>"

    parts = {
        "footnotes": notes("footnote"),
        "endnotes": notes("endnote"),
        "diagramData": "<pt><t><p><r><t>first </t></r><r><t>step</t></r></p></t></pt>",
        "aFChunk": "<html><p>pasted <b>re</b>port</html>",
        "oleObject": "",
    }
    links = "".join(link(kind, kind) for kind in parts)
    edits = {f"word/{kind}": content for kind, content in parts.items()}
    content = repacked(EMPTY, {**edits, LINKS: ("</Relationships>", f"{links}</Relationships>")})
    reading = load("a.docx", content)
    assert not reading.missed("a footnote", "a endnote", "first step", "pasted report")
    assert not reading.found("footnote a")
    assert "embedded" in reading.notices


def styled(text, properties):
    return f'<w:r><w:rPr>{properties}</w:rPr><w:t xml:space="preserve">{text}</w:t></w:r>'


def font(name):
    return f'<w:rFonts w:ascii="{name}" w:hAnsi="{name}"/>'


def complex_field(instruction, data="", result=""):
    return (
        f'<w:r><w:fldChar w:fldCharType="begin"><w:ffData>{data}</w:ffData></w:fldChar></w:r>'
        f"<w:r><w:instrText>{instruction}</w:instrText></w:r>{result}"
        '<w:r><w:fldChar w:fldCharType="end"/></w:r>'
    )


STYLES = f"""<w:styles {NAMESPACES}>
    <w:style w:styleId="Greek"><w:rPr>{font("Symbol")}</w:rPr></w:style>
    <w:style w:styleId="Unit"><w:basedOn w:val="Greek"/></w:style>
    <w:style w:styleId="Initial"><w:pPr><w:framePr w:dropCap="margin"/></w:pPr></w:style>
    </w:styles>"""


def words_of(body):
    reading = load("a.docx", repacked(with_body(body), {"word/styles.xml": STYLES}))
    assert not reading.notices
    return " ".join(reading.text.content.split())


@pytest.mark.parametrize(
    "micro",
    [
        styled("m", font("Symbol")),
        styled("m", font("SymbolMT")),
        styled("\uf06d", font("symbol")),
        styled("\uf06d", '<w:rFonts w:hAnsi="Symbol"/>'),
        styled("m", '<w:rStyle w:val="Unit"/>'),
        '<w:r><w:sym w:font="Symbol" w:char="006D"/></w:r>',
        '<w:r><w:sym w:font="Arial" w:char="03BC"/></w:r>',
        complex_field(r'SYMBOL 109 \f "Symbol" \s 12'),
        r'<w:fldSimple w:instr="SYMBOL 0x6d \f Symbol"/>',
    ],
)
def test_the_symbol_font(micro):
    assert words_of(f"<w:p>{run('25 ')}{micro}{run('g, 5 mg')}</w:p>") == "25 μg, 5 mg"


def test_which_font_applies():
    unit, mark = '<w:pStyle w:val="Unit"/>', f"<w:rPr>{font('Symbol')}</w:rPr>"
    body = f"""<w:p><w:pPr>{unit}</w:pPr>{run("a ³ ")}{styled("ray", font("Arial"))}</w:p>
    <w:p><w:pPr>{mark}</w:pPr>{run("plain ")}{styled("mg", '<w:rFonts w:cs="Symbol"/>')}</w:p>
    <w:p>{run("thanks")}{styled("J", font("Wingdings"))}
    {styled("all", font("Segoe UI Symbol"))}</w:p>"""
    assert words_of(body) == "α ≥ ray plain mg thanks all"


def test_an_unknown_symbol_font_is_reported():
    content = with_body(f"<w:p>{styled(chr(0xF06D), font('House Signs'))}</w:p>")
    assert "symbol font" in load("a.docx", content).notices


@pytest.mark.parametrize(
    ("properties", "expected"),
    [
        ('<w:framePr w:dropCap="drop"/>', "Bees"),
        ('<w:pStyle w:val="Initial"/>', "Bees"),
        ('<w:framePr w:dropCap="none"/>', "B ees"),
        ('<w:framePr w:w="900"/>', "B ees"),
    ],
)
def test_drop_caps(properties, expected):
    body = f"<w:p><w:pPr>{properties}</w:pPr>{run('B')}</w:p><w:p>{run('ees')}</w:p>"
    assert words_of(body) == expected


CHOICES = '<w:listEntry w:val="dry"/><w:listEntry w:val="damp"/><w:listEntry w:val="wet"/>'


@pytest.mark.parametrize(
    ("data", "result", "expected"),
    [
        (f"<w:ddList>{CHOICES}</w:ddList>", "", "dry"),
        (f'<w:ddList><w:default w:val="1"/>{CHOICES}</w:ddList>', "", "damp"),
        (f'<w:ddList><w:result w:val="2"/><w:default w:val="1"/>{CHOICES}</w:ddList>', "", "wet"),
        (f'<w:ddList><w:result w:val="2"/>{CHOICES}</w:ddList>', run("wet"), "wet"),
        ('<w:textInput><w:default w:val="unknown"/></w:textInput>', "", "unknown"),
        ('<w:textInput><w:default w:val="unknown"/></w:textInput>', run("new"), "new"),
        ('<w:checkBox><w:default w:val="1"/></w:checkBox>', "", ""),
    ],
)
def test_legacy_form_fields(data, result, expected):
    body = f"<w:p>{run('roof ')}{complex_field('FORM', data, result)}{run(' today')}</w:p>"
    assert words_of(body).split() == f"roof {expected} today".split()


def test_the_limit_holds_after_unpacking() -> None:
    content = with_body(" " * 3_000_000)
    assert len(content) < 1 << 20
    with pytest.raises(LimitError, match="Unpacked"):
        load("a.docx", content, max_bytes=2 << 20)


def test_entities_are_refused() -> None:
    body = f'<!DOCTYPE d [<!ENTITY e "x">]><w:document {NAMESPACES}>{run("&e;")}</w:document>'
    with pytest.raises(InputError, match="entities"):
        load("a.docx", repacked(EMPTY, {BODY: body}))
