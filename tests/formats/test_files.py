import pytest

from jzero import JzeroError
from jzero.formats.files import decode

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-32"]
TEXTS = ["a1", "4455 18\n", "(;PB[José]PW[Šimon O’Neil];B[aa])", "# ×°±\ne5 d6\n", "é"]  # noqa: RUF001


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
def test_text_reads_the_same_however_it_is_saved(encoding):
    for text in ["", *TEXTS, "a1 b2\n" * 20_000 + "# Müller"]:
        assert decode(text.replace("\n", "\r\n").encode(encoding), "a") == text


@pytest.mark.parametrize("encoding", [*UNICODE, "utf-16-le", "utf-16-be"])
def test_unicode_is_never_taken_for_a_code_page(encoding):
    for name in ("山田 能", "Иван", "이세돌", "😀"):
        text = f"(;GM[11]SZ[9]PB[{name}];B[aa])"
        assert decode(text.encode(encoding), "a") == text


def test_a_code_page_is_refused_where_it_could_change_a_path():
    with pytest.raises(JzeroError, match="a.toml is not valid UTF-8"):
        decode('init = "José"'.encode("cp1252"), "a.toml", legacy=False)
