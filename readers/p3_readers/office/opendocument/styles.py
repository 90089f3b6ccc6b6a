"""The part of a style that changes what text says: its font, and whether it is raised."""

from typing import NamedTuple

from p3_readers.office.parts import Element, attribute

_MOST_PARENTS = 50


class Look(NamedTuple):
    font: str = ""
    raised: bool = False


class _Style(NamedTuple):
    parent: str
    font: str
    position: str


class Styles:
    def __init__(self) -> None:
        self._fonts: dict[str, str] = {}
        self._styles: dict[tuple[str, str], _Style] = {}

    def learn(self, definitions: Element) -> None:
        """A part's automatic styles take the place of an earlier part's of the same name."""
        for face in definitions.iterchildren("{*}font-face"):
            self._fonts[attribute(face, "name")] = attribute(face, "font-family")
        for style in definitions.iterchildren("{*}style"):
            font = position = ""
            for properties in style.iterchildren("{*}text-properties"):
                name = attribute(properties, "font-name")
                font = self._fonts.get(name) or name or attribute(properties, "font-family")
                position = attribute(properties, "text-position")
            key = attribute(style, "family"), attribute(style, "name")
            self._styles[key] = _Style(attribute(style, "parent-style-name"), font, position)

    def apply(self, family: str, name: str, around: Look) -> Look:
        font = position = ""
        for _ in range(_MOST_PARENTS):
            if not (style := self._styles.get((family, name))):
                break
            name, font, position = style.parent, font or style.font, position or style.position
        raised = not position.startswith(("sub", "-", "0")) if position else around.raised
        return Look(font.strip("'\"") or around.font, raised)
