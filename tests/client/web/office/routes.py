"""Every route of the office server, whom it admits, and a request that it then carries out."""

from collections.abc import Callable
from dataclasses import dataclass

from p3_client.search.finding.saved import Saved
from p3_client.web.desk import Chosen, Document
from p3_client.web.office.pages import Pending
from p3_client.web.pages.admin import AuditFilter
from p3_client.web.pages.browsing import Shelf
from p3_client.web.pages.people import Invited, NewProfile
from p3_client.web.problems import Problem
from p3_client.web.question import Question

ADMIN = {"admin"}
READ = ADMIN | {"reader", "reader+writer"}
CHANGE = ADMIN | {"writer", "reader+writer"}
ADD = CHANGE | {"device"}
ROLES = READ | ADD
ANYONE = ROLES | {"a stranger"}


@dataclass
class Row:
    admits: set
    request: Callable = lambda office, guest: {}
    """Gives the address's values, of which a page's become handles, and `form` or `body`."""
    status: int = 200
    """Of the page that it ends on."""


def given(**values):
    return lambda office, guest: values


def new_document(office):
    office.admin.add(name := office.unused("spare/") + ".txt", b"spare")
    return name


def trashed(office):
    office.admin.remove(name := new_document(office))
    return next(office.admin.trash(name))


def new_user(office):
    office.admin.invite(name := office.unused("spare"), "reader")
    return name


def refiled(**form):
    return lambda office, guest: {"document": Document(new_document(office)), "form": form}


def with_token(office, guest):
    token = office.admin.add_token(new_user(office))
    return {"user": token.user, "form": {"token": token.id}}


def invitation(office, guest):
    return {"secret": office.admin.invite(office.unused("new"), "reader").path.rpartition("/")[2]}


def upload(office, guest):
    return {"body": b"new", "headers": {"P3_Name": office.unused("new/"), "P3_Modified": "1"}}


TEXT, PDF = Document("ward/emergency.txt"), Document("ward/discharge.pdf")
ASKED, PROFILE = Question("chest pain"), NewProfile("ann", b"key")
SAVED = Saved("pain", "chest pain", shared=False)
PENDING = Pending("/audit", ())

ROUTES = {
    "GET static": Row(ANYONE, given(filename="base.css")),
    "GET signin.form": Row(ANYONE),
    "POST signin.sign_in": Row(ANYONE, lambda o, g: {"form": {"name": o.unused("no")}}, 403),
    "GET signin.invitation": Row(ANYONE, invitation),
    "POST signin.accept": Row(ANYONE, invitation, 400),
    "POST signin.sign_out": Row(ANYONE),
    "GET signed_in.code_form": Row(ROLES, given(pending=PENDING)),
    "POST signed_in.confirm": Row(
        ROLES, lambda o, g: {"pending": PENDING, "form": {"p3-code": g.code(g.factor)}}, 307
    ),
    "GET api.describe": Row(ANYONE),
    "POST api.find": Row(READ, given(body='{"query": "chest"}')),
    "GET api.get_document": Row(READ, given(name=TEXT.name)),
    "PUT api.put_document": Row(ADD, lambda o, g: {"name": o.unused("new/"), "body": b"new"}),
    "DELETE api.delete_document": Row(CHANGE, lambda o, g: {"name": new_document(o)}),
    "POST api.append": Row(ADD, given(name="spare/log", body=b"a line\n")),
    "GET problem": Row(ROLES, given(handle=Problem(400, "A title", "A step.")), 400),
    "GET searching.home": Row(ROLES),
    "POST searching.ask": Row(READ, given(form={"query": "chest pain"})),
    "GET searching.results": Row(READ, given(asked=ASKED)),
    "POST searching.complete": Row(READ, given(form={"typed": "che"})),
    "GET saved.listing": Row(READ),
    "GET saved.draft": Row(READ, given(asked=ASKED)),
    "POST saved.add": Row(READ, given(form={"name": SAVED.name, "query": SAVED.query})),
    "POST saved.remove": Row(READ, given(saved=SAVED)),  # What the row above has added.
    "GET exporting.offer": Row(READ, given(asked=ASKED)),
    "GET exporting.table": Row(READ, given(asked=ASKED)),
    "GET exporting.found_files": Row(READ, given(asked=ASKED)),
    "GET exporting.chosen_files": Row(READ, given(document=Chosen((TEXT.name, "ward2/")))),
    "GET reading.read": Row(READ, given(document=TEXT)),
    "GET reading.read_hit": Row(READ, given(asked=ASKED, document=TEXT)),
    "GET originals.view": Row(READ, given(document=PDF)),
    "GET originals.shown": Row(READ, given(document=PDF)),
    "GET originals.download": Row(READ, given(document=PDF)),
    "GET browsing.folder": Row(READ, given(folder="ward")),
    "POST browsing.narrow": Row(READ, given(folder="ward")),
    "GET browsing.filtered": Row(READ, given(shelf=Shelf("ward", "pdf"))),
    "GET browsing.unsearchable": Row(READ),
    "POST filing.choose": Row(
        READ, given(form=lambda handle: {"chosen": handle(TEXT), "deed": "download"})
    ),
    "GET browsing.records": Row(READ, given(file="office/visits.csv")),
    "POST browsing.suggest": Row(READ, given(form={"typed": "w"})),
    "GET adding.form": Row(ADD),
    "POST adding.plan": Row(ADD, given(body="[]", headers={"Content_Type": "application/json"})),
    "POST adding.add": Row(ADD, upload),
    "GET trash.listing": Row(READ),
    "POST trash.narrow": Row(READ),
    # These end on, or ask for, what only a reader is shown.
    "GET trash.confirm": Row(READ & CHANGE, given(document=TEXT)),
    "POST trash.remove": Row(READ & CHANGE, lambda o, g: {"document": Document(new_document(o))}),
    "POST trash.restore_version": Row(READ & CHANGE, lambda o, g: {"trashed": trashed(o)}),
    "POST trash.restore_latest": Row(READ & CHANGE, lambda o, g: {"where": trashed(o).name}),
    "POST trash.undo": Row(READ & CHANGE, lambda o, g: {"document": Document(trashed(o).name)}),
    "GET filing.form": Row(READ & CHANGE, given(document=TEXT)),
    "POST filing.move": Row(READ & CHANGE, refiled(folder="moved")),
    "POST filing.redate": Row(READ & CHANGE, refiled(date="2020-02-02")),
    # No session may erase.
    "GET filing.confirm_erasing": Row(set(), given(document=TEXT)),
    "POST filing.erase": Row(set(), refiled(sure="on")),
    "GET admin.status": Row(ADMIN),
    "GET people.users": Row(ADMIN),
    "POST people.add_user": Row(
        ADMIN, lambda o, g: {"form": {"name": o.unused("new"), "role": "reader"}}
    ),
    "GET people.invited": Row(
        ADMIN, lambda o, g: {"invited": Invited("ann", o.admin.invite(new_user(o)))}
    ),
    "POST people.invite_again": Row(ADMIN, lambda o, g: {"user": new_user(o)}),
    "POST people.revoke_token": Row(ADMIN, with_token),
    "GET people.welcome": Row(ADMIN, given(profile=PROFILE)),
    "GET people.download_profile": Row(ADMIN, given(profile=PROFILE)),
    "GET people.user": Row(ADMIN, given(user="admin")),
    "POST people.edit_user": Row(
        ADMIN, lambda o, g: {"user": new_user(o), "form": {"folders": "a"}}
    ),
    "POST people.revoke_user": Row(ADMIN, lambda o, g: {"user": new_user(o)}),
    "GET admin.audit": Row(ADMIN, given(chosen=AuditFilter("admin"))),
    "POST admin.narrow_audit": Row(ADMIN),
}
