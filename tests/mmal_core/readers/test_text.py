"""Encodings."""

import random

import pytest

from mmal_core import InputError
from mmal_core.readers.text import encoding_unless_unicode, read_text

GERMAN = "Modell;Stückzahl;Schweißen\nGröße;4;70\n"


def saved(folder, text, encoding):
    (path := folder / "day.csv").write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((GERMAN, encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        ("Model;Ilość;Spawanie\nŻuk;4;70\n", "cp1250"),
        ("Модель;Количество;Сварка\nФургон;4;70\n", "cp1251"),  # noqa: RUF001
        ("모델,수량,용접\n세단,4,70\n", "cp949"),
        ("a,1\n" * 100_000 + "é,2\n", "utf-8"),
    ],
    ids=lambda value: value[:9],
)
def test_the_encoding_is_detected_and_a_code_page_is_named(tmp_path, caplog, text, encoding):
    assert read_text(saved(tmp_path, text, encoding)) == text
    assert ("--encoding" in caplog.text) == encoding.startswith("cp")


@pytest.mark.parametrize("shift", range(4))
@pytest.mark.parametrize(
    ("encoding", "header", "names"),
    [("gbk", "订单,型号,焊接", ["轿车", "越野车", "面包车"]), ("cp932", "注文番号,車種,溶接", ["セダン", "軽自動車"])],
)
def test_a_large_file_is_read_wherever_its_characters_fall(tmp_path, encoding, header, names, shift):
    rng = random.Random(1)
    text = f"{header}\n{'x' * shift}" + "".join(f"A{n},{rng.choice(names)},{n % 30 + 40}\n" for n in range(20_000))
    assert read_text(saved(tmp_path, text, encoding)) == text


def test_a_given_encoding_overrides_the_detection(tmp_path):
    path = saved(tmp_path, "Ürün;Adet\nŞahin;4\n", "cp1254")
    assert read_text(path, "cp1254") == "Ürün;Adet\nŞahin;4\n"
    assert encoding_unless_unicode(path, "cp1254") == "cp1254"
    with pytest.raises(InputError, match="line 1: is not utf-8"):
        read_text(path, "utf-8")
    assert encoding_unless_unicode(saved(tmp_path, "Şahin", "utf-8"), "cp1254") is None


def test_a_binary_file_is_refused(tmp_path):
    (path := tmp_path / "day.csv").write_bytes(bytes(range(256)) * 4)
    with pytest.raises(InputError, match="not a text file"):
        read_text(path)
