"""Writes C that evaluates a routine at many nodes, two nodes at a time.

Every 64-bit processor has instructions that work on two numbers at once. CasADi's own code does
not use them, and takes twice as long.
"""

from __future__ import annotations

from collections.abc import Iterator
from string import Template

import casadi as ca

from rcoa_planner.solvers.loop import Routine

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
_SOURCE = Template("""
#pragma GCC diagnostic error "-Wimplicit-function-declaration"
#include <math.h>
typedef double pair __attribute__((vector_size(16)));
typedef long long mask __attribute__((vector_size(16)));
#define IF(test, yes, no) (pair)(((mask)(test) & (mask)(yes)) | (~(mask)(test) & (mask)(no)))
void run(const double **arg, double **res, int nodes, int repeats) {
  const pair zero = {0, 0}, one = {1, 1};
  for (int node = 0; node < nodes; node += 2) {
    const int next = node + 1 < nodes ? node + 1 : node;
    pair $variables;
    $before
    $carry
    for (int repeat = 0; repeat < repeats; repeat++) {
      $within
      $carry
    }
    $after
  }
}
""")


def paired_source(routine: Routine, shared: tuple[int, ...]) -> str:
    """Return C for `routine` at any number of nodes, with a line of nonzeros for each node.

    The inputs listed in `shared` have one line for all nodes. No argument may be left out.
    """
    before, within, after = parts = routine.parts()
    carried = range(routine.loop.carried.numel())
    names = [f"v{i}" for i in range(max(part.sz_w() for part in parts) + 1)]
    return _SOURCE.substitute(
        variables=", ".join(names + [f"old{i}, new{i}" for i in carried]),
        before="\n".join(_statements(before, shared, True)),
        within="\n".join(_statements(within, shared, True)),
        after="\n".join(_statements(after, shared, False)),
        carry=" ".join(f"old{i} = new{i};" for i in carried),
    )


def _statements(function: ca.Function, shared: tuple[int, ...], carries: bool) -> Iterator[str]:
    for step in range(function.n_instructions()):
        name = _NAMES[function.instruction_id(step)]
        sources, targets = function.instruction_input(step), function.instruction_output(step)
        operands = [f"v{source}" for source in sources]
        if name == "output" and carries:
            yield f"new{targets[1]} = {operands[0]};"
            continue
        if name == "input" and sources[0] == function.n_in() - 1:
            yield f"v{targets[0]} = old{sources[1]};"
            continue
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
