"""Numba's compiler with the steps that users' code gets."""

from typing import Any

from numba.core import compiler, compiler_machinery, typed_passes, untyped_passes

from mmal_core.user_code.compiler.integer_checks import LowerWithIntegers
from mmal_core.user_code.compiler.tracebacks import LowerWithLines
from mmal_core.user_code.compiler.unbound_variables import FlagUnassigned


def _pipeline(lower: type[LowerWithLines]) -> type:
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
            passes.add_pass_after(FlagUnassigned, untyped_passes.InlineClosureLikes)
            passes.finalize()
            return [passes]

    return Compiler


FOR_PLAIN = _pipeline(LowerWithIntegers)
FOR_JITTED = _pipeline(LowerWithLines)
"""Whoever writes `@njit` may count on whole numbers that wrap round."""
