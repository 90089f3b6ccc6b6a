"""Builds small clinical files, and Outlook's and S/MIME's wrappings."""

import base64
import io
import struct
import zlib

from asn1crypto import cms
from pydicom import Dataset, uid
from pydicom.dataset import FileMetaDataset


def b64(content):
    return base64.b64encode(content).decode()


def hl7(*segments, charset="", patient="P7^^^WARD^MR||Okafor^Ada"):
    header = "MSH|^~\\&|LAB|A|EHR|B|20260305101500||ORU^R01|1|P|2.5" + "|" * 6 + charset
    return "\r".join([header, f"PID|1||{patient}", "OBR|1||A1|CHEST|||20260304", *segments]) + "\r"


def cda(body):
    return f"""<ClinicalDocument xmlns="urn:hl7-org:v3"><title>Ward note</title>
<effectiveTime value="20260304101500+0100"/><recordTarget><patientRole><id extension="P7"/>
<patient><name><family>Okafor</family><given>Ada</given></name></patient></patientRole>
</recordTarget><component>{body}</component></ClinicalDocument>"""


def cda_carrying(content, attributes='mediaType="text/plain"'):
    return cda(
        f'<nonXMLBody><text representation="B64" {attributes}>{b64(content)}</text></nonXMLBody>'
    )


def dataset(**attributes):
    made = Dataset()
    for keyword, value in attributes.items():
        setattr(made, keyword, value)
    return made


def dicom(syntax=uid.ExplicitVRLittleEndian, *, bare=False, **attributes):
    about = {"PatientName": "Okafor^Ada", "PatientID": "P7", "StudyDate": "20260304"}
    made = dataset(SOPClassUID=uid.BasicTextSRStorage, SOPInstanceUID="1.2", **about | attributes)
    file = io.BytesIO()
    if bare:
        made.save_as(file, implicit_vr=True, little_endian=True)
    else:
        made.file_meta = FileMetaDataset()
        made.file_meta.TransferSyntaxUID = syntax
        made.save_as(file, enforce_file_format=True)
    return file.getvalue()


def deflated_zeros(mebibytes):
    """Raw Deflate. After a full flush the same block can follow any number of times."""
    packer = zlib.compressobj(wbits=-15)
    block = packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)
    return block * mebibytes + packer.flush()


def tnef(*attributes):
    """Each is a level, a name and a value."""
    return b"\x78\x9f\x3e\x22\1\0" + b"".join(
        struct.pack("<BHHI", level, name, 6, len(value))
        + value
        + struct.pack("<H", sum(value) & 0xFFFF)
        for level, name, value in attributes
    )


def tnef_properties(properties):
    listed = struct.pack("<I", len(properties))
    for tag, value in properties.items():
        listed += struct.pack("<I", tag) + (bytes(20) + b"\1\0\0\0") * (tag >> 31)
        listed += struct.pack("<II", 1, len(value)) + value + bytes(-len(value) % 4)
    return listed


def signed(content):
    enclosed = {"content_type": "data", "content": content}
    data = {
        "version": "v1",
        "digest_algorithms": [],
        "encap_content_info": enclosed,
        "signer_infos": [],
    }
    return cms.ContentInfo({"content_type": "signed_data", "content": data}).dump()


def mail_carrying(*contents, kind="application/octet-stream"):
    part = f"--x\nContent-Type: {kind}\nContent-Transfer-Encoding: base64\n\n"
    parts = "".join(f"{part}{b64(content)}\n" for content in contents)
    head = "Subject: ward round\nMIME-Version: 1.0\nContent-Type: multipart/mixed; boundary=x"
    return f"{head}\n\n{parts}--x--\n".encode()
