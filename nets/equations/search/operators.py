"""The random steps of genetic programming, by DEAP: growing, crossing and mutating trees."""

from collections.abc import Sequence
from functools import partial
from random import Random

from deap import gp

from nets.equations.search.seeding import private_copy
from nets.models.expression import OPERATIONS, Tree, arity_of

_BRANCH_HEIGHT = 2  # the most levels of operations in a branch that a mutation adds
_CONSTANT_DECIMALS = 2
_NUDGE_SIGMA = 0.2  # a tenth of the range, -1 to 1, from which constants are drawn

# A tree in prefix order: each operation is followed by its arguments, so 2 * M is [mul, 2, M].
# An operation has a `name`. A terminal has a `value`, which is a variable's symbol or a number.
Nodes = list[gp.Primitive | gp.Terminal]


def as_expression(nodes: Nodes) -> Tree:
    """A tree's nodes as a nested expression.

    >>> times = gp.Primitive("mul", [object, object], object)
    >>> as_expression([times, gp.Terminal(2.0, False, object), gp.Terminal("M", True, object)])
    ('mul', 2.0, 'M')
    """
    stack: list[Tree] = []
    for node in reversed(nodes):
        if node.arity == 2:
            stack.append((node.name, stack.pop(), stack.pop()))
        elif node.arity == 1:
            stack.append((node.name, stack.pop()))
        else:
            stack.append(node.value)
    return stack[0]


class TreeOperators:
    """Makes trees from the given operations and variables.

    DEAP's operators change a tree in place, so each is given a new `PrimitiveTree` of the parent.
    """

    def __init__(
        self, rng: Random, functions: Sequence[str], symbols: Sequence[str], constants: bool
    ) -> None:
        self._rng = rng
        self._gp = private_copy(gp, rng)
        self._plus = self._gp.Primitive("add", [object, object], object)
        self._primitives = self._gp.PrimitiveSet("equation", 0)
        for name in dict.fromkeys(functions):
            self._primitives.addPrimitive(OPERATIONS[name], arity_of(name), name)
        for symbol in symbols:
            self._primitives.addTerminal(symbol, symbol)
        if constants:
            self._primitives.addEphemeralConstant("constant", self._new_constant)

    def _new_constant(self) -> float:
        return round(self._rng.uniform(-1, 1), _CONSTANT_DECIMALS)

    def height(self, nodes: Nodes) -> int:
        """The levels of operations above the deepest leaf."""
        return self._gp.PrimitiveTree(nodes).height

    def sum_of(self, terms: list[Nodes]) -> Nodes:
        """The tree that adds up the terms."""
        nodes = [self._plus] * (len(terms) - 1)
        for term in terms:
            nodes += term
        return nodes

    def terms_of(self, nodes: Nodes) -> list[Nodes]:
        """The subtrees under the sums and differences at the top of a tree."""
        tree = self._gp.PrimitiveTree(nodes)
        terms = []
        start = 0
        while start < len(tree):
            if tree[start].name in ("add", "sub"):
                start += 1
                continue
            place = tree.searchSubtree(start)
            terms.append(tree[place])
            start = place.stop
        return terms

    def new_tree(self, most_height: int) -> Nodes:
        """Ramped half-and-half: as likely a ragged tree as a full one, of a random height."""
        return self._gp.genHalfAndHalf(self._primitives, 1, most_height)

    def new_branch(self) -> Nodes:
        """A small ragged tree, which may be a single leaf."""
        return self._gp.genGrow(self._primitives, 0, _BRANCH_HEIGHT)

    def swap_subtrees(self, first: Nodes, second: Nodes) -> tuple[Nodes, Nodes]:
        """One-point crossover: the parents exchange a subtree from below their roots."""
        return self._gp.cxOnePoint(self._gp.PrimitiveTree(first), self._gp.PrimitiveTree(second))

    def change_node(self, nodes: Nodes) -> Nodes:
        """Nudge a constant if one is drawn, or else change a node below the root for its like."""
        child = self._gp.PrimitiveTree(nodes)
        index = self._rng.randrange(len(child))
        node = child[index]
        if node.arity == 0 and isinstance(node.value, float):
            nudged = round(node.value + self._rng.gauss(0, _NUDGE_SIGMA), _CONSTANT_DECIMALS)
            child[index] = self._gp.Terminal(nudged, symbolic=False, ret=object)
        else:
            self._gp.mutNodeReplacement(child, self._primitives)
        return child

    def regrow_subtree(self, nodes: Nodes) -> Nodes:
        """Replace a subtree by a new branch."""
        child = self._gp.PrimitiveTree(nodes)
        grow_branch = partial(self._gp.genGrow, min_=0, max_=_BRANCH_HEIGHT)
        self._gp.mutUniform(child, grow_branch, self._primitives)
        return child

    def insert_operation(self, nodes: Nodes) -> Nodes:
        """Make a subtree the argument of a new operation, whose other argument is a new leaf."""
        child = self._gp.PrimitiveTree(nodes)
        self._gp.mutInsert(child, self._primitives)
        return child

    def remove_operation(self, nodes: Nodes) -> Nodes:
        """Replace an operation below the root by one of its arguments."""
        child = self._gp.PrimitiveTree(nodes)
        self._gp.mutShrink(child)
        return child
