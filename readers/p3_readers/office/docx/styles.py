"""The formatting that changes what a text says, whether it is set directly or by a style."""

from p3_readers.office.parts import Element, Package, attribute, local_name

Formatting = dict[str, str]
"""The fonts `ascii` and `hAnsi`, `vertAlign` and `dropCap`, as far as they are set."""

_MOST_ANCESTORS = 50


def formatting_of(element: Element) -> Formatting:
    """What one property of a run or paragraph sets."""
    match local_name(element):
        case "rFonts":
            fonts = {
                slot: attribute(element, f"{slot}Theme") or attribute(element, slot)
                for slot in ("ascii", "hAnsi")
            }
            return {slot: font for slot, font in fonts.items() if font}
        case "vertAlign":
            return {"vertAlign": attribute(element, "val")}
        case "framePr" if kind := attribute(element, "dropCap"):
            return {"dropCap": kind}
    return {}


class Styles:
    def __init__(self, package: Package, parts: dict[str, str]) -> None:
        """`parts` are those of the document, by kind."""
        self._own: dict[str, Formatting] = {}
        self._parents: dict[str, str] = {}
        self._defaults: Formatting = {}
        self._usual = ""
        self.symbol_fonts: set[str] = set()
        """Those that the document declares to have signs in place of letters."""
        if "styles" in parts and package.has(parts["styles"]):
            for style in package.elements(parts["styles"], "style", "rPrDefault"):
                self._add(style)
        if "fontTable" in parts and package.has(parts["fontTable"]):
            for font in package.elements(parts["fontTable"], "font"):
                if any(attribute(each, "val") == "02" for each in font.iterchildren("{*}charset")):
                    self.symbol_fonts.add(attribute(font, "name"))

    def of_paragraph(self, name: str = "") -> Formatting:
        return self._defaults | self.of_run(name or self._usual)

    def of_run(self, name: str) -> Formatting:
        formatting: Formatting = {}
        for _ in range(_MOST_ANCESTORS):
            if name not in self._own:
                break
            formatting, name = self._own[name] | formatting, self._parents.get(name, "")
        return formatting

    def _add(self, style: Element) -> None:
        own: Formatting = {}
        for group in style.iterchildren("{*}rPr", "{*}pPr"):
            for element in group.iterchildren("{*}rFonts", "{*}vertAlign", "{*}framePr"):
                own |= formatting_of(element)
        if local_name(style) == "rPrDefault":
            self._defaults = own
        elif name := attribute(style, "styleId"):
            self._own[name] = own
            for parent in style.iterchildren("{*}basedOn"):
                self._parents[name] = attribute(parent, "val")
            if attribute(style, "type") == "paragraph" and attribute(style, "default") in (
                "1",
                "true",
            ):
                self._usual = name
