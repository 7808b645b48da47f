"""Numba's compiler with the extra passes for users' code."""

from typing import Any

from numba.core import compiler, compiler_machinery, typed_passes, untyped_passes

from mmal_core.user_code.compiler.integer_checks import LowerWithIntegerChecks
from mmal_core.user_code.compiler.tracebacks import LowerWithTracebacks
from mmal_core.user_code.compiler.unbound_variables import CheckUnboundVariables


def _pipeline(lower: type[LowerWithTracebacks]) -> type:
    @compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
    class Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
        _name = f"mmal_{lower.__name__}"
        lowering_class = lower

    class Compiler(compiler.CompilerBase):  # type: ignore[misc]
        def define_pipelines(self) -> list[Any]:
            passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            passes.passes = [
                (Lowering if step is typed_passes.NativeLowering else step, text) for step, text in passes.passes
            ]
            passes.add_pass_after(CheckUnboundVariables, untyped_passes.InlineClosureLikes)
            passes.finalize()
            return [passes]

    return Compiler


PLAIN_PIPELINE = _pipeline(LowerWithIntegerChecks)
JITTED_PIPELINE = _pipeline(LowerWithTracebacks)  # whoever writes `@njit` may count on integers that wrap round
