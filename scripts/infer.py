"""Works out the types of the package's names from its annotations, for declare.py.

A type is a name from `NUMBERS` or `ARRAYS`; a `Scope`, for an instance of that class; a `Named`
class, function or module; or `Items`. All else is `OBJECT`. None means that it is not known yet.
"""

import ast
from pathlib import Path
from typing import NamedTuple

PACKAGE = "rcoa_planner"
MARK = "# cython: language_level=3"  # the first line of a module that is compiled
NUMBERS = ["bool", "int", "float", "complex"]  # each can hold those before it
OBJECT, NOTHING = "object", "None"
ARRAYS = {  # of numeric/arrays.py, each with the type that one index gives
    "Floats": "float",
    "FloatTable": "Floats",
    "FloatBlock": "FloatTable",
    "Vectors": "complex",
    "VectorTable": "Vectors",
    "Ints": "int",
    "IntTable": "Ints",
    "Bytes": "int",
    "GivenTable": "Floats",
    "ByteTable": "Bytes",
}
RESULTS = {name: name for name in NUMBERS} | {"len": "int", "round": "int", "math.prod": "int"}
RESULTS |= {"math.isfinite": "bool", "math.isnan": "bool", "cmath.rect": "complex"}


class Scope:
    """A module, a class or a function, with the types of its names."""

    def __init__(self, name: str, node: ast.AST, parent: "Scope | None" = None) -> None:
        self.name, self.node, self.parent = name, node, parent
        self.module = parent.module if parent else self
        self.compiled = False
        self.types, self.annotated = {}, set()
        self.inner = [
            Scope(item.name, item, self)
            for item in node.body
            if isinstance(item, ast.ClassDef | ast.FunctionDef) and not self.is_function
        ]
        self.types |= {scope.name: Named(scope) for scope in self.inner}

    @property
    def is_function(self) -> bool:
        return isinstance(self.node, ast.FunctionDef)

    def statements(self) -> list[ast.AST]:
        """Its own, at any depth."""
        inner = [scope.node for scope in self.inner]
        return [n for item in self.node.body if item not in inner for n in ast.walk(item)]

    def walk(self) -> list["Scope"]:
        return [self, *(scope for inner in self.inner for scope in inner.walk())]


class Named(NamedTuple):
    scope: Scope


class Items(NamedTuple):
    """A list, or anything else that gives items of one type."""

    item: object


def joined(*types: object) -> object:
    """The narrowest type that holds them all."""
    kinds = set(types) - {None}
    if kinds and kinds <= set(NUMBERS):
        return max(kinds, key=NUMBERS.index)
    if any(isinstance(kind, Scope) for kind in kinds):
        kinds -= {NOTHING}
    return kinds.pop() if len(kinds) == 1 else OBJECT if kinds else None


def item_of(kind: object) -> object:
    return kind and (kind.item if isinstance(kind, Items) else ARRAYS.get(kind, OBJECT))


class Program:
    """The compiled modules under `root`, and all that they import from the package."""

    def __init__(self, root: Path) -> None:
        self._root, self.modules = root, {}
        for file in sorted((root / PACKAGE).rglob("*.py")):
            if file.read_text(encoding="utf-8").startswith(MARK):
                self._load(".".join(file.relative_to(root).with_suffix("").parts)).compiled = True
        scopes = [(s, s.statements()) for module in self.modules.values() for s in module.walk()]
        self._missing, before = None, None  # in the first round, a name may yet be found
        while before != (before := [dict(scope.types) for scope, _ in scopes]):
            for scope, statements in scopes:
                self._visit(scope, statements)
            self._missing = OBJECT

    def _load(self, name: str) -> Scope | None:
        path = self._root / name.replace(".", "/")
        file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
        if name not in self.modules and name.startswith(PACKAGE) and file.is_file():
            self.modules[name] = module = Scope(name, ast.parse(file.read_bytes()))
            for item in module.node.body:
                for alias in item.names if isinstance(item, ast.ImportFrom) else ():
                    self._load(f"{item.module}.{alias.name}") or self._load(item.module)
        return self.modules.get(name)

    def _visit(self, scope: Scope, statements: list[ast.AST]) -> None:
        for argument in scope.node.args.args if scope.is_function else ():
            given = self.annotation(scope, argument.annotation)
            scope.types[argument.arg] = scope.parent if argument.arg == "self" else given
            scope.annotated.add(argument.arg)
        for node in statements:
            match node:
                case ast.ImportFrom(module=source) if source.startswith(PACKAGE):
                    for alias in node.names:
                        inner = self.modules.get(f"{source}.{alias.name}")
                        outer = self.modules.get(source)
                        found = Named(inner) if inner else outer and outer.types.get(alias.name)
                        scope.types[alias.asname or alias.name] = found
                case ast.AnnAssign():
                    self._bind(scope, node.target, self.annotation(scope, node.annotation), True)
                case ast.Assign():
                    for target in node.targets:
                        self._assign(scope, target, node.value)
                case ast.AugAssign():
                    self._assign(scope, node.target, ast.BinOp(node.target, node.op, node.value))
                case ast.For():
                    self._bind(scope, node.target, item_of(self.of(scope, node.iter)))

    def _assign(self, scope: Scope, target: ast.AST, value: ast.AST) -> None:
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            for pair in zip(target.elts, value.elts, strict=False):
                self._assign(scope, *pair)
        else:
            self._bind(scope, target, self.of(scope, value))

    def _bind(self, scope: Scope, target: ast.AST, kind: object, fixed: bool = False) -> None:
        match target:
            case ast.Tuple():
                for part in target.elts:
                    self._bind(scope, part, item_of(kind))
                return
            case ast.Name(id=name):
                holder = scope
            case ast.Attribute(value=ast.Name(id="self"), attr=name):
                holder = scope.parent
            case _:
                return
        if fixed:
            holder.types[name] = kind
            holder.annotated.add(name)
        elif name not in holder.annotated:
            holder.types[name] = joined(holder.types.get(name), kind)

    def annotation(self, scope: Scope, node: ast.AST | None) -> object:
        """The type that an annotation stands for."""
        match node:
            case ast.Constant(value=None):
                return NOTHING
            case ast.Constant(value=str(text)):
                return self.annotation(scope, ast.parse(text, mode="eval").body)
            case ast.BinOp():
                kinds = [self.annotation(scope, side) for side in (node.left, node.right)]
                return joined(*kinds) if all(kinds) else None
            case ast.Subscript(value=ast.Name(id="list")):
                item = self.annotation(scope, node.slice)
                return item and Items(item)
            case ast.Name(id=name) if name in NUMBERS or name in ARRAYS:
                return name
            case ast.Name(id=name):
                found = scope.module.types.get(name, self._missing)
                return found and (found.scope if isinstance(found, Named) else OBJECT)
        return OBJECT

    def of(self, scope: Scope, node: ast.AST) -> object:
        """The type of an expression."""

        def number(*parts: ast.AST, least: str = "bool") -> object:
            kinds = [self.of(scope, part) for part in parts]
            return joined(least, *kinds) if all(kinds) else None

        match node:
            case ast.Constant(value=value):
                name = type(value).__name__
                return name if name in NUMBERS else NOTHING if value is None else OBJECT
            case ast.Name(id=name):
                holder = scope if name in scope.types else scope.module
                return holder.types.get(name, self._missing)
            case ast.Attribute(value=ast.Name(id="math")):
                return "float"
            case ast.Attribute():
                return self._attribute(self.of(scope, node.value), node.attr)
            case ast.Subscript():
                kind = self.of(scope, node.value)
                for part in node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]:
                    index = number(part, least="int")
                    kind = index and kind and (item_of(kind) if index == "int" else OBJECT)
                return kind
            case ast.BinOp():
                least = "float" if isinstance(node.op, ast.Div | ast.Pow) else "int"
                return number(node.left, node.right, least=least)
            case ast.UnaryOp(op=ast.Not()) | ast.Compare(ops=[ast.Is() | ast.IsNot()]):
                return "bool"
            case ast.UnaryOp():
                return number(node.operand, least="int")
            case ast.Compare():
                kind = number(node.left, *node.comparators)
                return "bool" if kind in NUMBERS else kind
            case ast.BoolOp():
                return joined(*(self.of(scope, value) for value in node.values))
            case ast.IfExp():
                return joined(self.of(scope, node.body), self.of(scope, node.orelse))
            case ast.Call(func=ast.Name(id="min" | "max"), args=[_, _, *_]):
                return number(*node.args)
            case ast.Call(func=ast.Name(id="abs")):
                return "float" if (kind := number(*node.args)) == "complex" else kind
            case ast.Call(func=ast.Attribute(attr="conjugate")):
                return number(node.func.value)
            case ast.Call(func=ast.Name(id="range")):
                return Items("int")
            case ast.Call():
                return self._result(scope, node.func)
        return OBJECT

    def _attribute(self, owner: object, name: str) -> object:
        if owner == "complex":
            return "float" if name in ("real", "imag") else OBJECT
        holder = owner.scope if isinstance(owner, Named) else owner
        if not isinstance(holder, Scope):
            return holder and OBJECT
        found = holder.types.get(name, self._missing)
        if isinstance(found, Named) and "property" in map(
            ast.unparse, found.scope.node.decorator_list
        ):
            return self.annotation(found.scope, found.scope.node.returns)
        return found

    def _result(self, scope: Scope, function: ast.AST) -> object:
        name = ast.unparse(function)
        if name in RESULTS or name.startswith("math."):
            return RESULTS.get(name, "float")
        called = self.of(scope, function)
        if not isinstance(called, Named):
            return called and OBJECT
        target = called.scope
        return self.annotation(target, target.node.returns) if target.is_function else target
