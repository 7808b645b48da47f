from mmal_core.common.excerpt import Excerpt


def test_an_excerpt_has_both_ends():
    kept = Excerpt(8)
    for piece in (b"ab", b"cdefg", b"hijk"):
        kept.add(piece)
    assert str(kept) == "abcd\n[... 3 bytes left out ...]\nhijk"
