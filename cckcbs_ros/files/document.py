"""YAML and JSON as plain lists, dicts and strings, refusing whatever could be read in two ways.

YAML's own typing is not used: it reads `1e-2` as text, `no` as false and `010` as 8. Every scalar stays a
string until the model, which knows what each field is, converts it.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from cckcbs_ros.errors import InvalidInput
from cckcbs_ros.files.text import check_decoded, read_text
from cckcbs_ros.model.limits import MAX_DOCUMENT_DEPTH, MAX_DOCUMENT_VALUES

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(?:\.\d{3})*,\d+(?:[eE][-+]?\d+)?")
_DIGITS = re.compile(r"[-+]?\d+")
_NULLS = ("", "~", "null", "Null", "NULL")
_NOT_FINITE = {".nan": "nan", ".inf": "inf", "+.inf": "inf", "-.inf": "-inf"}
_LOOKALIKES = str.maketrans({"\u00a0": " ", "\u2212": "-"})  # a no-break space and a typeset minus


def read_yaml(path: Path, limit: int) -> Any:
    """A YAML or JSON file."""
    text = read_text(path, limit).translate(_LOOKALIKES)
    if text.lstrip().startswith("{"):  # JSON may be indented with tabs; YAML may not
        text = text.replace("\t", " ")
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER), text).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = text.split("\n")[mark.line : mark.line + 1] if mark else []
        hint = "; indent with spaces, not tabs" if line and line[0].lstrip(" ").startswith("\t") else ""
        raise InvalidInput(f"line {mark.line + 1 if mark else 1}: not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise InvalidInput(f"is not a text file in YAML or JSON: {str(error).splitlines()[0]}") from None


def read_json(path: Path, limit: int) -> Any:
    """A JSON file, which may be large."""
    text = read_text(path, limit)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InvalidInput(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InvalidInput("is nested too deeply, or holds a number that is too long") from None
    except KeyError as repeated:
        raise InvalidInput(f"line {_line_of_repeat(text)}: the key {repeated} is repeated") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise KeyError(key)
        result[key] = value
    return result


def _line_of_repeat(text: str) -> int:
    open_objects: list[set[str]] = []
    for token in re.finditer(r'("(?:[^"\\]|\\.)*")(\s*:)?|[{}]', text):
        if token[0] == "{":
            open_objects.append(set())
        elif token[0] == "}":
            open_objects.pop()
        elif token[2]:
            if (key := json.loads(token[1])) in open_objects[-1]:
                return text.count("\n", 0, token.start()) + 1
            open_objects[-1].add(key)
    return 1


class _Builder:
    """Builds a document from the parser's events, counting values as aliases would expand them."""

    def __init__(self, events: Iterator[Any], text: str) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._previous: Any = None
        self._compact = not re.search(r"\d, +[-+]?\d", text)  # then "1,5" in a list can only be two numbers

    def document(self) -> Any:
        starts = (event for event in self._events if isinstance(event, yaml.DocumentStartEvent))
        documents = [(start, self._value(next(self._events), 0)) for start in starts]
        documents = [(start, value) for start, value in documents if value is not None]
        if not documents:
            raise InvalidInput("is empty")
        if len(documents) > 1:
            raise _at(documents[1][0], "a second document begins; a file holds one")
        return documents[0][1]

    def _value(self, event: Any, depth: int) -> Any:
        before = self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _at(event, f"the alias *{event.anchor} refers to nothing that is complete")
            value, size = self._anchors[event.anchor]
            self._count(event, size)
            return value
        self._count(event, 1)
        if depth > MAX_DOCUMENT_DEPTH:
            raise _at(event, f"nested more than {MAX_DOCUMENT_DEPTH} deep")
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > MAX_DOCUMENT_VALUES:
            raise _at(event, f"more than {MAX_DOCUMENT_VALUES:,} values, with aliases expanded")

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise _at(event, "a key must be a word")
            self._check_comma(event, certain=True)
            key = _text(event)
            if key in own:
                raise _at(event, f"the key {key!r} is repeated")
            own[key] = self._value(next(self._events), depth + 1)
        inherited = own.pop("<<", [])
        for parent in inherited if isinstance(inherited, list) else [inherited]:
            if not isinstance(parent, dict):
                raise _at(event, "<< must refer to a mapping")
            own = {**parent, **own}
        return own

    def _scalar(self, event: Any) -> str | None:
        text = _text(event)
        if _DECIMAL_COMMA.fullmatch(text):
            raise _comma(event, text)
        self._check_comma(event, certain=not self._compact)
        self._previous = event
        return None if not event.style and text in _NULLS else _NOT_FINITE.get(text.lower(), text)

    def _check_comma(self, event: Any, certain: bool) -> None:
        """Inside brackets, YAML splits 0,5 into two values."""
        previous = self._previous
        if not certain or previous is None or event.start_mark.index != previous.end_mark.index + 1:
            return
        if _DIGITS.fullmatch(previous.value) and _DECIMAL_COMMA.fullmatch(text := f"{previous.value},{event.value}"):
            raise _comma(event, text)


def _text(event: Any) -> str:
    check_decoded(event.value, event.start_mark.line + 1)
    return event.value.strip()


def _at(event: Any, message: str) -> InvalidInput:
    return InvalidInput(f"line {event.start_mark.line + 1}: {message}")


def _comma(event: Any, text: str) -> InvalidInput:
    return _at(
        event,
        f"{text!r} looks like a decimal comma; write {text.replace('.', '').replace(',', '.')}, or put a space "
        "after the comma if these are two numbers",
    )
