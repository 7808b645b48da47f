import random
import subprocess

from mmal_core import InputError
from tuning.targets.programs.shell_words import shell_words


def test_a_line_is_split_as_a_real_shell_splits_it_or_is_refused(tmp_path):
    rng, agreed = random.Random(1), 0
    pieces = [*"aab   ''\"\"\\~/=$*#;-", "~/", "\\ ", "'x y'", '"p q"', "{a,b}", "é"]
    (tmp_path / "ab").touch()
    for _ in range(3000):
        text = "".join(rng.choices(pieces, k=rng.randint(1, 7)))
        try:
            words = shell_words(text, tmp_path)
        except InputError:
            continue
        if (agreed := agreed + 1) % 3 == 0:
            printed = subprocess.check_output(["sh", "-c", f"printf '%s\\0' . {text}"], cwd=tmp_path, text=True)
            assert words == printed.split("\0")[1:-1], text
    assert agreed > 1000
