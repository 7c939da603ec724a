"""Writes C that evaluates a CasADi function at many nodes, two nodes at a time.

Every 64-bit processor has instructions that work on two numbers at once. CasADi's own code does
not use them, and takes twice as long.
"""

from __future__ import annotations

from collections.abc import Iterator
from string import Template

import casadi as ca

_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}
# Any other operation is the C library's function of the same name, called for each of the two.
_EXPRESSIONS = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "{0} / {1}",
    "neg": "-{0}",
    "twice": "2 * {0}",
    "sq": "{0} * {0}",
    "inv": "1 / {0}",
    "constpow": "(pair){{pow({0}[0], {1}[0]), pow({0}[1], {1}[1])}}",
    "lt": "IF({0} < {1}, one, zero)",
    "le": "IF({0} <= {1}, one, zero)",
    "eq": "IF({0} == {1}, one, zero)",
    "ne": "IF({0} != {1}, one, zero)",
    "not": "IF({0} == zero, one, zero)",
    "and": "IF(({0} != zero) & ({1} != zero), one, zero)",
    "or": "IF(({0} != zero) | ({1} != zero), one, zero)",
    "if_else_zero": "IF({0} != zero, {1}, zero)",
    "sign": "IF({0} < zero, -one, IF({0} > zero, one, {0}))",
    "fmin": "IF(({0} < {1}) | ({1} != {1}), {0}, {1})",
    "fmax": "IF(({0} > {1}) | ({1} != {1}), {0}, {1})",
}
_NOT_FINITE = {"inf": "INFINITY", "-inf": "-INFINITY", "nan": "NAN"}
# The interface is the one that `casadi.external` loads.
_SOURCE = Template("""
#pragma GCC diagnostic error "-Wimplicit-function-declaration"
#include <math.h>
typedef long long whole;
typedef double pair __attribute__((vector_size(16)));
typedef whole mask __attribute__((vector_size(16)));
#define IF(test, yes, no) (pair)(((mask)(test) & (mask)(yes)) | (~(mask)(test) & (mask)(no)))
static const whole shapes[][3] = {$shapes};
whole ${name}_n_in(void) { return $inputs; }
whole ${name}_n_out(void) { return $outputs; }
const whole *${name}_sparsity_in(whole i) { return shapes[i]; }
const whole *${name}_sparsity_out(whole i) { return shapes[$inputs + i]; }
int $name(const double **arg, double **res, whole *iw, double *w, int mem) {
  const pair zero = {0, 0}, one = {1, 1};
  for (whole node = 0; node < $count; node += 2) {
    const whole next = node + 1 < $count ? node + 1 : node;
    pair $variables;
    $body
  }
  return 0;
}
""")


def paired_source(function: ca.Function, count: int, shared: tuple[int, ...]) -> str:
    """Return C for an SX `function` at `count` nodes, with a column of nonzeros for each node.

    The inputs listed in `shared` have one column for all nodes. No argument may be left out.
    """
    sizes = [(function.nnz_in(i), 1 if i in shared else count) for i in range(function.n_in())]
    sizes += [(function.nnz_out(i), count) for i in range(function.n_out())]
    return _SOURCE.substitute(
        name=function.name(),
        inputs=function.n_in(),
        outputs=function.n_out(),
        count=count,
        shapes=", ".join(f"{{{rows}, {columns}, 1}}" for rows, columns in sizes),  # 1 means dense
        variables=", ".join(f"v{i}" for i in range(function.sz_w() + 1)),
        body="\n".join(_statements(function, shared)),
    )


def _statements(function: ca.Function, shared: tuple[int, ...]) -> Iterator[str]:
    for step in range(function.n_instructions()):
        name = _NAMES[function.instruction_id(step)]
        sources, targets = function.instruction_input(step), function.instruction_output(step)
        operands = [f"v{source}" for source in sources]
        if name == "output":
            (array, entry), stride = targets, function.nnz_out(targets[0])
            for lane, node in enumerate(("node", "next")):
                yield f"res[{array}][{node} * {stride} + {entry}] = {operands[0]}[{lane}];"
            continue
        if name == "input":
            (array, entry), stride = sources, function.nnz_in(sources[0])
            nodes = ("0", "0") if array in shared else ("node", "next")
            lanes = [f"arg[{array}][{node} * {stride} + {entry}]" for node in nodes]
        elif name == "const":
            number = function.instruction_constant(step).hex()
            lanes = [_NOT_FINITE.get(number, number)] * 2
        elif name in _EXPRESSIONS:
            yield f"v{targets[0]} = {_EXPRESSIONS[name].format(*operands)};"
            continue
        else:
            lanes = [f"{name}({', '.join(f'{v}[{lane}]' for v in operands)})" for lane in (0, 1)]
        yield f"v{targets[0]} = (pair){{{', '.join(lanes)}}};"
