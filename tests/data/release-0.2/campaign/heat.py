from pathlib import Path

POWER = float((Path(__file__).parent / "power.txt").read_text())


def heat(sequence):
    total = 0.0
    for position in range(1, len(sequence)):
        total += (sequence[position - 1] * sequence[position] + position % 3 * sequence[position]) ** POWER
    return total
