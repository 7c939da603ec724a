"""Fits one of Nav2's behaviour trees to a car."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree

from rcoa_planner.formats.files import parse_xml, read_text

# A planner that knows the footprint finds the start occupied when localisation is a little off.
# While it tries again, the controller may be given an empty path.
_RECOVERABLE = {"WouldAPlannerRecoveryHelp": (205, 305), "WouldAControllerRecoveryHelp": (103,)}


def fit_tree(source: Path, target: Path) -> list[str]:
    """Write the fitted tree to `target`, and return what has changed. Raises ValueError."""
    try:
        tree = parse_xml(read_text(source))
    except ValueError as error:
        raise ValueError(f"{source} must be a behaviour tree: {error}") from None
    changes = []
    for spin in _nodes(tree, "Spin"):
        spin.clear()
        spin.tag = "AlwaysFailure"
        changes.append("no longer spins")
    for name, numbers in _RECOVERABLE.items():
        for question in _nodes(tree, name):
            code = question.get("error_code", "").strip("{}")
            asked = ElementTree.Element(question.tag, question.attrib)
            script = " || ".join(f"({code} == {number})" for number in numbers)
            question.clear()
            question.tag = "Fallback"
            question.extend([asked, ElementTree.Element("ScriptCondition", code=script)])
            changes.append("recovers from an occupied start")
    for include in tree.iterfind("include[@path]"):
        if "ros_pkg" not in include.attrib:
            include.set("path", str(source.resolve().parent / include.attrib["path"]))
    target.write_bytes(ElementTree.tostring(tree))
    return [*dict.fromkeys(changes)]


def _nodes(tree: ElementTree.Element, name: str) -> list[ElementTree.Element]:
    return [
        node for node in tree.iterfind(".//BehaviorTree//*") if name in (node.tag, node.get("ID"))
    ]
