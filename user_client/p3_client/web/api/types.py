"""What the API takes and gives. Its description is made from these."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True)


class Find(Model):
    """The keys are the flags of `p3 find`."""

    query: str = ""
    """As it would be typed into the search box."""
    in_: str | list[str] = Field([], alias="in")
    """Only in these folders of the collection."""
    since: str | None = None
    """A date, such as 2024 or 2024-03-01."""
    until: str | None = None
    sort: Literal["relevance", "newest", "oldest", "name"] | None = None
    limit: int = Field(100, ge=0, le=1000)
    """The most hits in this answer. With 0 they are only counted."""
    any: bool = False
    """Any of the words will do."""
    loose: bool = False
    """Other forms of the words will do."""
    literal: bool = False
    """Signs must be as typed."""
    verify: bool = False
    """The owner checks the cloud's answer."""
    count_by: str | list[str] = []
    """Give `counts` for each value of these, in place of hits."""
    per: str | None = None
    """Give the `groups` whose documents match together, in place of hits."""
    cursor: str | None = None
    """That of the last answer to the same query, for the next hits."""


class Hit(Model):
    name: str
    modified: datetime | None
    size: int
    score: float | None
    snippets: list[str]
    """Plain text, the best first."""


class Count(Model):
    value: str
    count: int


class Found(Model):
    total: int
    """All matches, whatever the limit."""
    hits: list[Hit]
    cursor: str | None
    """Set if more hits follow."""
    understood: str
    """How the query was read."""
    notes: list[str]
    counts: dict[str, list[Count]]
    """For each key of `count_by`."""
    groups: list[Count]


class Stored(Model):
    """Each record of a file or stream counts as a document."""

    added: int
    replaced: int
    unchanged: int
    notices: list[str]


class Removed(Model):
    removed: int


class Failure(Model):
    error: str
    """The cause and the next step."""
    stored: Stored | None = None
    """If only some records could not be read: what became of the others."""
