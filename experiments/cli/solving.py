"""`mmal solve` and `mmal evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from experiments.cli.options import (
    INTERRUPTED,
    CycleTime,
    Encoding,
    InstanceArgument,
    Json,
    Launched,
    LineFile,
    ObjectiveList,
    Previous,
    Sheet,
    TimeLimit,
    Timing,
    parse_objectives,
    print_json,
)


def solve(
    instance: InstanceArgument,
    objective: ObjectiveList = None,
    algorithm: Annotated[
        str | None, Option(metavar="NAME", help="A name, or FILE.py:FUNCTION. [default: auto]")
    ] = None,
    param: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="One of its parameters.")] = None,
    params: Annotated[Path | None, Option(metavar="FILE", help="A campaign's tuned.yaml.")] = None,
    evaluations: Annotated[
        str | None,
        Option(metavar="N", help='The budget, or a formula such as "50 * units". [default: 1e6, but for auto]'),
    ] = None,
    seconds: Annotated[str | None, Option(metavar="S", help="Or a budget of time. [default for auto: 10]")] = None,
    cores: Annotated[
        int | None, Option(metavar="N", min=1, help="The most that auto uses with a budget of time. [default: all]")
    ] = None,
    seed: Annotated[int, Option(metavar="N")] = 0,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the plan as .xlsx, .csv, .tsv or .json.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw it as .png, .pdf or .svg.")] = None,
    timing: Timing = False,
    cycle_time: CycleTime = None,
    line: LineFile = None,
    previous: Previous = None,
    launched: Launched = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    time_limit: TimeLimit = None,
    as_json: Json = False,
) -> None:
    """Find a sequence, or the front of a Pareto problem."""
    from experiments.planner import documents
    from experiments.planner.day import load_day, warn_of_uncounted_rules
    from experiments.planner.listings import print_timing
    from experiments.planner.plan_files import FORMATS, write_plan
    from experiments.planner.request import PLOT_FORMATS, check_output, chosen_setting
    from experiments.planner.summary import print_result, score_file_order, search_progress
    from mmal_core.instances.classes import params_for
    from mmal_core.results.result import Interrupted, NoValidPlan
    from mmal_core.results.timing import require_times, unit_timings
    from mmal_core.solver import breaches, solve_problem, with_evaluation_limit
    from mmal_core.user_code.problem import make_problem

    check_output(out, FORMATS, instance, previous, line)
    check_output(plot, PLOT_FORMATS, instance)
    goals = parse_objectives(objective)
    name, tuned, given = chosen_setting(algorithm, params, param or [])
    day = load_day(instance, goals, line, cycle_time, sheet, encoding, previous, launched)
    setting = params_for(tuned, day.instance, Path(instance)) | given
    problem, interrupted = make_problem(day.instance, day.goals), False
    if timing:
        require_times(day.instance)
    warn_of_uncounted_rules(day, problem)
    file_order = score_file_order(with_evaluation_limit(problem, time_limit), day.table)
    try:
        with search_progress() as watcher:
            result = solve_problem(problem, name, setting, evaluations, seconds, seed, time_limit, watcher, cores)
    except Interrupted as stop:
        result, interrupted = stop.result, True
    except NoValidPlan as error:
        if as_json:
            print_json(documents.refusal_document(day, error))
        raise
    sequences = [found.sequence for found in result.solutions]
    violations = [breaches(day.instance, sequence) for sequence in sequences] if day.has_rules else None
    timings = [unit_timings(day.instance, day.instance.indices(each)) for each in sequences] if timing else None
    document = documents.result_document(day, result, file_order, violations, timings, interrupted)
    try:
        if out:
            write_plan(out, result, day.table, violations, timings, document)
    except OSError:
        out = None  # so that the sequence is printed, and not lost
        raise
    finally:
        if as_json:
            print_json(document)
        else:
            print_result(problem, result, file_order, interrupted, out)
    if timings and not (as_json or problem.pareto):
        print_timing(sequences[0], day.table, timings[0], whole=not out)
    if plot:
        from experiments.planner.plots import write_plot

        write_plot(plot, problem, result)
    if interrupted:
        raise Exit(INTERRUPTED)


def evaluate(
    instance: InstanceArgument,
    sequence: Annotated[
        str | None, Option(metavar="A,B,A|FILE", help="Models, orders or a plan. [default: a table's own order]")
    ] = None,
    objective: ObjectiveList = None,
    solution: Annotated[int | None, Option(metavar="N", min=1, help="Which of a plan's solutions.")] = None,
    simulate: Annotated[str | None, Option(metavar="N", help="Also draw N sets of random task times.")] = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="For --simulate.")] = 0,
    timing: Timing = False,
    cycle_time: CycleTime = None,
    line: LineFile = None,
    previous: Previous = None,
    launched: Launched = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    time_limit: TimeLimit = None,
    as_json: Json = False,
) -> None:
    """Score a given sequence. The exit code is 1 if it breaks a hard rule."""
    from dataclasses import asdict

    from experiments.planner import documents
    from experiments.planner.day import load_day
    from experiments.planner.listings import print_timing
    from experiments.planner.request import given_sequence
    from experiments.planner.summary import print_breaches
    from mmal_core import simulation, solver
    from mmal_core.results.timing import unit_timings

    day = load_day(instance, parse_objectives(objective), line, cycle_time, sheet, encoding, previous, launched)
    loaded = day.instance
    names = given_sequence(sequence, loaded, day.table, solution, encoding)
    values = solver.evaluate(loaded, names, day.goals, time_limit=time_limit)
    valid = not values.pop(solver.HARD_BREACHES, 0)
    violations = solver.breaches(loaded, names) if day.has_rules else []
    units = unit_timings(loaded, loaded.indices(names)) if timing else None
    document = documents.sequence_document(day, values, violations, units)
    spreads = {} if simulate is None else simulation.simulate(loaded, loaded.indices(names), simulate, seed)
    if as_json:
        drawn = {"simulation": {name: asdict(spread) for name, spread in spreads.items()}} if spreads else {}
        print_json(document | drawn)
    else:
        for name, value in values.items():
            print(f"{name}: {value:.10g}")
        if "value" in document:
            print(f"value: {document['value']:.12g}")
        if "breaches" in document:
            print_breaches(loaded, violations)
        if units:
            print_timing(names, None, units, whole=True)
        for name, spread in spreads.items():
            print(
                f"simulated {name}: mean {spread.mean:.6g}, standard deviation {spread.std:.4g}; "
                f"above the planned {spread.planned:.6g} in {100 * spread.exceeded:.3g}% of the draws"
            )
    if not valid:
        raise Exit(1)
