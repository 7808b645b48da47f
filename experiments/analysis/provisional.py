"""What can be said of a campaign that has not finished."""

from experiments.analysis.results import Results
from mmal_core.common.errors import format_count, format_names
from tuning.ledger.provisional import ProvisionalEdition

OPENING = "Provisional: the campaign has not finished."
_MAX_NAMES = 10


def unfinished_tunings(results: Results) -> list[str]:
    return results.edition.unfinished if isinstance(results.edition, ProvisionalEdition) else []


def caveat(results: Results) -> str:
    """Say what provisional results lack. Final ones get an empty text."""
    if not results.provisional:
        return ""
    planned, sentences = results.edition.planned, [OPENING]
    if unfinished := unfinished_tunings(results):
        names = format_names(unfinished, _MAX_NAMES)
        sentences.append(f"Tuning has not ended for {names}, so a tuned setting there is only the best so far.")
    if results.problems:
        sentences.append(
            f"The comparison has only what all its contestants have finished: {len(results.problems):,} of "
            f"{format_count(len(planned.test), 'test instance')}, with {results.campaign.seeds:,} of "
            f"{format_count(planned.seeds, 'seed')}."
        )
        sentences += ["A tuned setting enters it when its tuning ends."] if unfinished else []
    elif planned.test:
        sentences.append("There is no comparison yet, since the contestants have finished no test instance in common.")
    later = {"the comparison at equal time": planned.equal_time, "the ablation": planned.ablation}
    if parts := [name for name, wanted in later.items() if wanted]:
        sentences.append(f"Only the final results have {' and '.join(parts)}.")
    return " ".join(sentences)


def best_settings(results: Results) -> list[str]:
    """Return a sentence for each algorithm that is tuned."""
    sentences, unfinished = [], unfinished_tunings(results)
    for label in results.campaign.tuning_keys:
        if label not in results.tuned:
            sentences.append(f"The tuning of {label} has no leader yet.")
        else:
            kind = "best setting so far" if label in unfinished else "tuned setting"
            setting = results.campaign.algorithms[label].describe(results.tuned[label])
            sentences.append(f"The {kind} of {label} is {setting}.")
    return sentences
