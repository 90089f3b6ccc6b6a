"""DICOM: the text of every attribute, which takes in structured reports, and enclosed documents."""

import io
import warnings
from collections.abc import Iterator

import pydicom
from pydicom.dataelem import DataElement, RawDataElement
from pydicom.filereader import read_dataset, read_preamble
from pydicom.uid import DeflatedExplicitVRLittleEndian

from p3_readers.archives.inflating import inflated
from p3_readers.attachments import Composite
from p3_readers.base import Notice, ReadNested, ReadOptions, WholeFile
from p3_readers.characters.dates import iso_date
from p3_readers.clinical.facts import add_facts

_TEXTS = {"AS", "CS", "DA", "DS", "DT", "IS", "LO", "LT", "PN", "SH", "ST", "UC", "UR", "UT"}
_DATES = ("StudyDate", "ContentDate", "SeriesDate", "AcquisitionDate", "InstanceCreationDate")
_UNDEFINED_LENGTH = 0xFFFFFFFF
_DEEPEST = 100
_DAMAGED = Notice("It is damaged or cut off, so some of it may be missing.")


def read_dicom(
    content: bytes, options: ReadOptions, read_nested: ReadNested
) -> Iterator[WholeFile | Notice]:
    document = Composite(options, read_nested)
    with warnings.catch_warnings(action="ignore"):  # They quote values that break the standard.
        dataset = _parse(content, options)
        reader = _Reader(document, is_declared=bool(dataset.get("SpecificCharacterSet")))
        reader.read(dataset, 0)
        patients = [*reader.texts(dataset, "PatientID"), *reader.texts(dataset, "PatientName")]
        dates = next(filter(None, (reader.texts(dataset, key) for key in _DATES)), [])
    if "Rows" in dataset:
        document.note(Notice("It holds an image. Any writing within that is not searched."))
    fields = add_facts(document, patients, dates)
    yield from document.notices()
    yield WholeFile(document.finish(), fields)


def _parse(content: bytes, options: ReadOptions) -> pydicom.Dataset:
    file = io.BytesIO(content)
    read_preamble(file, force=True)
    meta = read_dataset(file, False, True, stop_when=lambda tag, *_: tag.group != 2)
    if meta.get("TransferSyntaxUID") == DeflatedExplicitVRLittleEndian:
        inflated(file.read(), -15, options)  # pydicom would unpack it without a bound.
    file.seek(0)
    return pydicom.dcmread(file, stop_before_pixels=True, force=True)


class _Reader:
    def __init__(self, document: Composite, is_declared: bool) -> None:
        self._document = document
        self._is_declared = is_declared

    def read(self, dataset: pydicom.Dataset, depth: int) -> None:
        if depth > _DEEPEST or not (dataset or depth):
            self._document.note(_DAMAGED)
            return
        for tag in sorted(dataset.keys()):
            element = self._element(dataset, tag)
            if element is None or element.is_empty:
                continue
            if element.VR == "SQ":
                for item in element.value:
                    self.read(item, depth + 1)
            elif element.keyword == "EncapsulatedDocument":
                media_type = "".join(self.texts(dataset, "MIMETypeOfEncapsulatedDocument"))
                # A value is padded to an even length, but a ZIP file ends in zeros of its own.
                is_zip = element.value.startswith(b"PK")
                self._document.attach(
                    element.value if is_zip else element.value.removesuffix(b"\0"), media_type
                )
            else:
                self._document.add(*self._texts(element))
        self._document.add(*self._measures(dataset))
        if self.texts(dataset, "ContinuityOfContent") == ["CONTINUOUS"]:
            items = self._items(dataset, "ContentSequence")
            self._document.add(" ".join(word for item in items for word in self._shown(item)))

    def _shown(self, item: pydicom.Dataset) -> Iterator[str]:
        """What an item of a report gives to a sentence that runs over several."""
        yield from self.texts(item, "TextValue")
        for key in ("PersonName", "Date", "DateTime"):
            yield from self.texts(item, key)[:1]
        for code in self._items(item, "ConceptCodeSequence"):
            yield from self.texts(code, "CodeMeaning")
        for measured in self._items(item, "MeasuredValueSequence"):
            yield from self._measures(measured)[:1]

    def _measures(self, dataset: pydicom.Dataset) -> list[str]:
        """A number with the sign of its unit, and with the unit's name."""
        return [
            " ".join(self.texts(dataset, "NumericValue") + self.texts(unit, key))
            for unit in self._items(dataset, "MeasurementUnitsCodeSequence")
            for key in ("CodeValue", "CodeMeaning")
        ]

    def _items(self, dataset: pydicom.Dataset, key: str) -> list[pydicom.Dataset]:
        element = self._element(dataset, key)
        return list(element.value) if element and element.VR == "SQ" else []

    def texts(self, dataset: pydicom.Dataset, key: str) -> list[str]:
        element = self._element(dataset, key)
        return self._texts(element) if element else []

    def _element(self, dataset: pydicom.Dataset, tag: int | str) -> DataElement | None:
        if tag not in dataset:
            return None
        try:
            raw = dataset.get_item(tag)
            is_measured = isinstance(raw, RawDataElement) and raw.length != _UNDEFINED_LENGTH
            if is_measured and len(raw.value or b"") < getattr(raw, "length", 0):
                self._document.note(_DAMAGED)
            return dataset[tag]
        except MemoryError:
            raise
        except Exception:  # One bad value must not hide the others.
            self._document.note(_DAMAGED)
            return None

    def _texts(self, element: DataElement) -> list[str]:
        if element.is_empty:
            return []
        if element.VR == "UN" and element.value.rstrip(b"\0").decode("latin-1").isprintable():
            return [self._document.decode(element.value.rstrip(b"\0"), None)]  # A vendor's own.
        if element.VR not in _TEXTS:
            return []
        values = element.value if element.VM > 1 else [element.value]
        texts = [self._recoded(str(value)) for value in values]
        if element.VR == "PN":
            names = [name.split("^") for text in texts for name in text.split("=")]
            orders = ((*name[1:3], name[0]) for name in names)
            return [*dict.fromkeys(" ".join(filter(None, name)) for name in (*orders, *names))]
        if element.VR in ("DA", "DT"):
            return [*texts, *map(iso_date, texts)]
        return texts

    def _recoded(self, text: str) -> str:
        """Without a declaration pydicom reads Latin-1, whatever the device wrote."""
        if "\ufffd" in text:
            self._document.note(Notice("Some characters are damaged and left out."))
        if self._is_declared or text.isascii() or max(text) > "\xff":
            return text
        return self._document.decode(text.encode("latin-1"), None)
