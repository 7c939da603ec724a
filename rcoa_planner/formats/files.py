"""The one place where users' text, YAML and XML files are opened and decoded."""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import os
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import yaml

MAX_TEXT_BYTES = 64 << 20
MAX_YAML_BYTES = 2 << 20
_MOST_VALUES = MAX_YAML_BYTES // 2  # as many as such a file can hold without aliases
_DEEPEST_XML = 24
FilePath = str | os.PathLike[str]
# What each character stands for. A byte that is not UTF-8 is escaped, and is Windows-1252's.
_PLAIN = {code: chr(code) for code in range(0x80)} | {0xFEFF: "", 0xA0: " ", 0x2212: "-"}
_PLAIN |= dict(enumerate(bytes(range(0x80, 0x100)).decode("cp1252", "replace"), 0xDC80))
_PLAIN |= {0xDCA0: " "} | dict.fromkeys(range(0x80, 0xA0), "\ufffd")  # YAML refuses these controls


def read_text(file: FilePath, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """Read UTF-8, UTF-16 or Windows-1252 text with any line ends, or raise ValueError."""
    try:
        with Path(file).open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except OSError as error:
        raise ValueError(f"cannot read {file}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise ValueError(f"{file} is larger than the limit of {max_bytes >> 20} MiB")
    with contextlib.suppress(UnicodeDecodeError):
        text = data.decode(json.detect_encoding(data), "surrogateescape")
        if "\0" not in text:
            return text.translate(_PLAIN).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise ValueError(f"{file} is not a text file")


def _size(node: yaml.Node, known: dict[yaml.Node, float]) -> float:
    """Return how many values a node stands for. An alias within its own anchor has no end."""
    if isinstance(node, yaml.ScalarNode):
        return 1
    if node not in known:
        known[node] = math.inf
        parts = itertools.chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
        known[node] = 1 + sum(_size(part, known) for part in parts)
    return known[node]


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which PyYAML keeps the last, and aliases that multiply."""

    def construct_document(self, node: yaml.Node) -> Any:
        if _size(node, {}) > _MOST_VALUES:
            raise ValueError(f"with its aliases written out, it has over {_MOST_VALUES} values")
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# YAML 1.1 reads 010 as eight and 1:30 as ninety; nobody means that.
_Loader.add_constructor(
    "tag:yaml.org,2002:int",
    lambda _, node: int(node.value) if node.value.lstrip("+-").isdigit() else node.value,
)


def parse_yaml(text: str) -> Any:
    """Return the parsed YAML, or raise ValueError naming the line and the cause."""
    try:
        return yaml.load(text.expandtabs(8), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        tabs = "; it is indented with tabs, and YAML wants spaces" * bool(
            re.search(r"^ *\t", text, re.M)
        )
        raise ValueError(f"{line}{error.problem}{tabs}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise ValueError(f"it is not valid YAML: {error}") from None


def read_yaml(file: FilePath) -> dict[Any, Any]:
    """Read a YAML mapping, or raise ValueError naming the file, the line and the cause."""
    text = read_text(file, MAX_YAML_BYTES)
    try:
        content = parse_yaml(text)
    except ValueError as error:
        raise ValueError(f"{file}{',' if str(error).startswith('line') else ':'} {error}") from None
    if not isinstance(content, dict):
        raise ValueError(f"{file} must hold YAML of the form 'name: value'")
    return content


def parse_xml(text: str) -> ElementTree.Element:
    """Return the root element, or raise ValueError."""
    if "<!ENTITY" in text:
        raise ValueError("it must not declare XML entities")
    try:
        level = [root := ElementTree.fromstring(text)]
    except (ElementTree.ParseError, LookupError) as error:
        raise ValueError(f"it is not valid XML: {error}") from None
    for _ in range(_DEEPEST_XML):
        level = [child for element in level for child in element]
    if level:
        raise ValueError(f"its XML must be nested at most {_DEEPEST_XML} deep")
    return root
