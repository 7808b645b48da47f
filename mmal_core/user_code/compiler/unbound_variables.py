"""Makes a user's compiled code raise Python's error for a variable that has no value yet. Numba reads it as 0."""

from typing import Any

import numba
from numba.core import analysis, compiler_machinery, ir, ir_utils
from numba.extending import intrinsic


def _require(_: Any, assigned: Any, name: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        with builder.if_then(builder.not_(values[0]), likely=False):
            message = f"the variable {name.literal_value!r} has not been given a value"
            context.call_conv.return_user_exc(builder, UnboundLocalError, (message,))

    return numba.void(numba.boolean, name), generate


_REQUIRE = intrinsic(prefer_literal=True)(_require)


def _possibly_unbound(blocks: dict[int, Any]) -> list[str]:
    """Return the variables that some path reads before it assigns them."""
    graph, uses = analysis.compute_cfg_from_blocks(blocks), analysis.compute_use_defs(blocks)
    needed = {label: set(names) for label, names in uses.usemap.items()}  # at each block's start
    waiting = list(blocks)
    while waiting:
        label = waiting.pop()
        for earlier, _ in graph.predecessors(label):
            if more := needed[label] - uses.defmap[earlier] - needed[earlier]:
                needed[earlier] |= more
                waiting.append(earlier)
    return sorted(name for name in needed[min(blocks)] if not name.startswith("$"))


def _flag_check(scope: Any, flag: Any, name: str, place: Any) -> list[Any]:
    function, text, nothing = (scope.make_temp(place) for _ in range(3))
    return [
        ir.Assign(ir.Global("require", _REQUIRE, place), function, place),
        ir.Assign(ir.Const(name.partition(".")[0], place), text, place),
        ir.Assign(ir.Expr.call(function, [flag, text], (), place), nothing, place),
    ]


def _instrument(statement: Any, scope: Any, flags: dict[str, Any]) -> list[Any]:
    """Return the statement, after a check of each flag that it depends on, and before setting its target's flag."""
    assigns, place = isinstance(statement, ir.Assign), statement.loc
    source = statement.value if assigns else statement
    variables = source.list_vars() if isinstance(source, ir.Inst) else [source]
    read = {variable.name for variable in variables if isinstance(variable, ir.Var)}
    steps = [step for name in sorted(read & flags.keys()) for step in _flag_check(scope, flags[name], name, place)]
    steps.append(statement)
    if assigns and statement.target.name in flags:
        steps.append(ir.Assign(ir.Const(True, place), flags[statement.target.name], place))
    return steps


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class CheckUnboundVariables(compiler_machinery.FunctionPass):  # type: ignore[misc]
    _name = "mmal_check_unbound_variables"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        entry = blocks[min(blocks)]
        flags = {name: entry.scope.redefine("$assigned", entry.loc) for name in _possibly_unbound(blocks)}
        if flags:
            for block in blocks.values():
                block.body = [step for statement in block.body for step in _instrument(statement, block.scope, flags)]
            entry.body[:0] = [ir.Assign(ir.Const(False, entry.loc), flag, entry.loc) for flag in flags.values()]
            state.func_ir._definitions = ir_utils.build_definitions(blocks)
        return bool(flags)
