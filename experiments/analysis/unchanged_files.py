"""Says which files were compared, when a command finds nothing new to run."""

from experiments.analysis.results import Results
from mmal_core.common.errors import format_count


def describe_unchanged_files(results: Results) -> str | None:
    """Return a sentence on the user's files that are unchanged, or None if the campaign runs no code of the user's."""
    edition = results.edition
    targets = results.campaign.target_keys
    problems = [problem.key for problem in edition.problems if problem.files]
    if not problems and all(edition.jobs.target(key).identity["kind"] == "built-in" for key in targets):
        return None
    count, complete = edition.jobs.inputs.watched([*targets, *problems])
    if not complete:
        return (
            "The files that --dry-run lists are as they were. Which others the runs read is not known, since an older "
            "mmal ran them or they could not be traced. After a change to one of those, use a new --out."
        )
    verb = "is" if count == 1 else "are"
    others = f", and so {verb} the {format_count(count, 'other file')} that the runs opened" if count else ""
    return f"The files that --dry-run lists are as they were{others}. The system's libraries are not compared."
