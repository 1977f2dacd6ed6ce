import pytest

from sbml_spla.errors import ModelError, ModelWarning
from sbml_spla.sidecar.pack import pack
from sbml_spla.sidecar.read import read_sidecar
from tests.sidecar.reading import document

CLEAN = """# a café
[geometry]
size = [4.0]
cells = [4]
origin = [-1]
periodic = true

[diffusion]
B = "2.5 µm²/s"
"""

SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "letter case": CLEAN.replace("periodic = true", "Periodic = True").replace("geometry", "GEOMETRY").encode(),
    "pasted": CLEAN.replace(" = ", "\u00a0=\u00a0").replace("-1", "−1").encode(),
}


def packed(content, folder):
    path = folder / "mes données" / "cell.toml"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    return pack(read_sidecar(path, document()))


@pytest.mark.parametrize("form", SAVED)
def test_a_sidecar_means_the_same_however_it_was_saved(form, tmp_path):
    clean = packed(CLEAN.encode(), tmp_path)
    assert "B = 150.0" in clean[0]
    assert packed(SAVED[form], tmp_path) == clean


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("MinD = 2,5", "decimal comma"),
        ("MinD = “2.5 um^2/s”", "curly quotes"),
        ("MinD = 2.5 um^2/s", "need quotes"),
        ("* = 1", r'"\*"'),
        ("MinD = .5", "digit on each side"),
        ("B = 1", "given twice"),
        ('MinD = { file = "data\\d.npy" }', "backslash"),
    ],
)
def test_what_does_not_parse_is_explained_with_its_line(line, cause, tmp_path):
    with pytest.raises(ModelError, match=f"(?s)^cell.toml: line 10 .*{cause}"):
        packed(f"{CLEAN}{line}\n".encode(), tmp_path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"<?xml?><sbml/>", "XML"), (b"\x89PNG\0\0", "not a text file"), (b"a = " + b"[" * 10**5, "nested")],
    ids=["xml", "binary", "deep"],
)
def test_another_kind_of_file_is_called_so(content, cause, tmp_path):
    with pytest.raises(ModelError, match=cause):
        packed(content, tmp_path)


def test_an_empty_file_is_warned_of(tmp_path):
    with pytest.warns(ModelWarning, match="cell.toml is empty"):
        assert packed(b"", tmp_path) == ("", {})
