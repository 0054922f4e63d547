"""Keeping the passwords and signatures of URLs out of answers and messages."""

from __future__ import annotations

import re

_SCHEME = r"(?:[a-z][a-z0-9+.-]+://|https?:/)"  # A `pathlib.Path` makes one slash of two.
_USER = r"(?:[^/?#]*@|[^/?#:@\[]*:(?!\d*(?:[/?#]|$))[^@]*@)"  # A password may hold a slash.
_WITH_USER = rf"(?i)({_SCHEME}){_USER}"
_IN_TEXT = rf"(?i)(?:{_SCHEME}|/vsi\w+[/?])[^\s\"<>]*[^\s\"<>'.,;:)\]]"


def public_name(location: str) -> str:
    """A URL without its user, password and query, which may be a signature. A path is unchanged."""
    if location.startswith("/vsi") and (
        options := re.match(r"(/vsi.*?)\?.*?\burl=([^&]*)", location)
    ):
        from urllib.parse import unquote

        location = f"{options[1]}/{unquote(options[2])}"
    if ":/" not in location or not re.match(
        rf"(?i)(?:/vsi.*?|\w+:\"?(?:/vsi.*?)?)?{_SCHEME}", location
    ):
        return location
    if location.lower().startswith("file:"):
        return location
    return re.sub(_WITH_USER, r"\1", location).partition("?")[0]


def without_secrets(text: str) -> str:
    """Text in which each URL is replaced by its `public_name`."""
    if ":/" not in text and "/vsi" not in text:
        return text
    return re.sub(_IN_TEXT, lambda found: public_name(found[0]), text)
