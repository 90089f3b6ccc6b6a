CLINIC = {
    "patients/Ada Marsh/letter": ("2026-01-10", "Cardiology: chest pain. Born 4 March 1951."),
    "patients/Ada Marsh/drugs": ("2026-03-02", "Warfarin, and more warfarin."),
    "patients/Bo Lind/letter": ("2026-02-05", "A fall on warfarin, then pain in the chest."),
    "ward/night": ("2026-03-20", "Chest pain and a cough. HIV+"),
}


def names(hits):
    return [hit.name for hit in hits]


def as_an_old_owner(client, monkeypatch):
    """Sends Find to a method that the owner does not have, as one of the last release has none."""
    link = client._session.owner.call(lambda link: link)
    unknown = link.channel.unary_unary("/p3.v1.Owner/Unknown", lambda r: r.SerializeToString())
    monkeypatch.setattr(link.stub, "Find", unknown)
