"""Writes the C declarations (.pxd) of the compiled modules, so that their types stand only once.

Classes become extension types, whose attributes Python can read but not change. A function that
touches no Python object cannot raise, and its callers are spared the test for an exception.
"""

import ast
from pathlib import Path

from infer import ARRAYS, NOTHING, NUMBERS, PACKAGE, Named, Program, Scope

INLINE = f"{PACKAGE}.numeric.plane"
C_TYPES = {
    "bool": "bint",
    "int": "Py_ssize_t",
    "float": "double",
    "complex": "double complex",
    "Floats": "double[::1]",
    "FloatTable": "double[:, ::1]",
    "FloatBlock": "double[:, :, ::1]",
    "Vectors": "double complex[::1]",
    "VectorTable": "double complex[:, ::1]",
    "Ints": "Py_ssize_t[::1]",
    "IntTable": "Py_ssize_t[:, ::1]",
    "Bytes": "unsigned char[::1]",
    "GivenTable": "const double[:, :]",
    "ByteTable": "const unsigned char[:, ::1]",
}
HEADER = ["cimport cython", "from libc cimport math"]
C_BUILTINS = ("min", "max", "int", "range")
C_STATEMENTS = ast.Assign | ast.AugAssign | ast.For | ast.While | ast.If | ast.Return | ast.Expr


def is_extension(kind: object) -> bool:
    if not (isinstance(kind, Scope) and isinstance(kind.node, ast.ClassDef)):
        return False
    return kind.module.compiled and not (kind.node.bases or kind.node.decorator_list)


def is_c_function(scope: Scope) -> bool:
    """Cython leaves the others as Python functions, compiled but with untyped variables."""
    if not scope.is_function or scope.name.startswith("__") or scope.node.decorator_list:
        return False
    given = scope.node.args
    closures = ast.Lambda | ast.GeneratorExp | ast.FunctionDef | ast.Yield
    return not (
        given.defaults
        or given.vararg
        or given.kwonlyargs
        or any(isinstance(node, closures) for node in scope.statements())
    ) and (is_extension(scope.parent) or scope.parent.compiled or scope.parent.name == INLINE)


class Declarations:
    """`noexcept` is how this Cython spells that; with None, every function may raise."""

    def __init__(self, root: Path, noexcept: str | None) -> None:
        self._program, self._noexcept = Program(root), noexcept
        modules = self._program.modules.values()
        self.modules = [module for module in modules if module.compiled]
        self._plain = {s for module in modules for s in module.walk() if is_c_function(s)}
        while impure := {scope for scope in self._plain if not self._is_plain(scope)}:
            self._plain -= impure

    def files(self) -> dict[str, str]:
        """The text of each module's declarations, by the module's name."""
        found = {module.name: self._module(module) for module in self.modules}
        if INLINE in self._program.modules:
            found[INLINE] = self._inline(self._program.modules[INLINE])
        return found

    def _constants(self, module: Scope) -> list[str]:
        """Numbers that no other module imports from this one: Python could not see them."""
        own = {n.id for n in module.statements() if isinstance(getattr(n, "ctx", 0), ast.Store)
               and isinstance(n, ast.Name)}  # fmt: skip
        numbers = [name for name, kind in module.types.items() if kind in NUMBERS]
        return [name for name in numbers if name.startswith("_") or name not in own]

    def _is_plain(self, scope: Scope) -> bool:
        statements = scope.statements()
        unpacked = [n.slice for n in statements if isinstance(n, ast.Subscript)]
        unpacked += [
            p for n in statements if isinstance(n, ast.Assign) for p in (n.value, *n.targets)
        ]
        called = [node.func for node in statements if isinstance(node, ast.Call)]
        constants = self._constants(scope.module)

        def is_c(node: ast.AST) -> bool:
            if isinstance(node, ast.stmt):
                return isinstance(node, C_STATEMENTS | ast.Break | ast.Continue)
            if not isinstance(node, ast.expr):
                return True
            kind = self._program.of(scope, node)
            match node:
                case ast.Name(id=name) if name in ("math", *C_BUILTINS):
                    return True
                case ast.Call(func=ast.Name(id="range")) | ast.Attribute(attr="conjugate"):
                    return True
                case ast.Attribute(value=ast.Name(id="math")):
                    return node in called or node.attr == "pi"
                case ast.Name(id=name) if kind in NUMBERS:
                    return name in scope.types or name in constants
                case ast.Tuple():
                    return node in unpacked
                case ast.Constant(value=str()):
                    return ast.get_docstring(scope.node, False) == node.value
            if isinstance(kind, Named):
                return kind.scope in self._plain or kind.scope.name == INLINE
            if kind in ARRAYS:  # to slice or to store one counts references, under a lock
                return isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load)
            return kind in NUMBERS or kind == NOTHING or is_extension(kind)

        return all(map(is_c, statements))

    def _c_type(self, kind: object) -> str:
        if is_extension(kind):
            self._used.add(kind)
            return kind.name
        return C_TYPES.get(kind, "object")

    def _signature(self, scope: Scope) -> str:
        result = self._program.annotation(scope, scope.node.returns)
        arguments = ", ".join(
            name if name == "self" else f"{self._c_type(scope.types[name])} {name}"
            for name in (argument.arg for argument in scope.node.args.args)
        )
        if result not in (*NUMBERS, NOTHING):
            returns = self._c_type(result) if is_extension(result) else "object"
            return f"{returns} {scope.name}({arguments})"
        errors = "except *" if result in (NOTHING, "complex") else "except? -1"
        if scope in self._plain and self._noexcept is not None:
            errors = self._noexcept
        return f"{C_TYPES.get(result, 'void')} {scope.name}({arguments}) {errors}"

    def _locals(self, scope: Scope) -> dict[str, str]:
        arguments = [argument.arg for argument in scope.node.args.args]
        types = {n: self._c_type(kind) for n, kind in scope.types.items() if n not in arguments}
        return {name: kind for name, kind in types.items() if kind != "object"}

    def _function(self, scope: Scope) -> list[str]:
        types = [
            f'{name}="{kind}"' if " " in kind or "[" in kind else f"{name}={kind}"
            for name, kind in self._locals(scope).items()
        ]
        head = f"{'cdef' if scope.name.startswith('_') else 'cpdef'} {self._signature(scope)}"
        return [f"@cython.locals({', '.join(types)})", head] if types else [head]

    def _class(self, scope: Scope) -> list[str]:
        lines = [
            f"cdef {'' if name.startswith('_') else 'readonly '}{self._c_type(kind)} {name}"
            for name, kind in scope.types.items()
            if not isinstance(kind, Named)
        ]
        lines += [line for f in scope.inner if is_c_function(f) for line in self._function(f)]
        return ["@cython.final", f"cdef class {scope.name}:", *(f"    {line}" for line in lines)]

    def _module(self, module: Scope) -> str:
        self._used: set[Scope] = set()
        lines = [f"cdef {C_TYPES[module.types[name]]} {name}" for name in self._constants(module)]
        for scope in module.inner:
            if is_extension(scope):
                lines += self._class(scope)
            elif is_c_function(scope):
                lines += self._function(scope)
        imports = [
            f"from {s.module.name} cimport {s.name}" for s in self._used if s.module != module
        ]
        if "plane" in module.types:
            imports.append("from {} cimport {}".format(*INLINE.rsplit(".", 1)))
        return "\n".join([*HEADER, *sorted(imports), *lines, ""])

    def _inline(self, module: Scope) -> str:
        lines = list(HEADER)
        for scope in module.inner:
            lines.append(f"cdef inline {self._signature(scope)}:")
            lines += [f"    cdef {kind} {name}" for name, kind in self._locals(scope).items()]
            lines += [
                f"    {line}" for n in scope.node.body for line in ast.unparse(n).splitlines()
            ]
        return "\n".join([*lines, ""])
