import pytest

from advisor.errors import AdvisorError
from advisor.readers.text import MAX_TOML_BYTES, decode, read_text, read_toml, write_atomically


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_toml_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    path = tmp_path / "facts.toml"
    path.write_bytes(f'name = "Größe"{ending}value = 2{ending}'.encode(encoding))
    assert read_toml(path) == {"name": "Größe", "value": 2}


def test_a_guessed_code_page_is_noted():
    text = "задача,длительность\nподготовка проекта,3\nпроверка работы,4\n"
    decoded, notes = decode(text.encode("cp1251"), "plan.csv")
    assert decoded == text
    assert "--encoding" in notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a = ", "not valid TOML"),
        (b"a = " + b"[" * 5000 + b"]" * 5000, "nested"),
        (b"a = " + b"[" * 40 + b"]" * 40, "nested"),
        (b"a." * 5000 + b"a = 1", "nested"),
        (b"#" * (MAX_TOML_BYTES + 1), "limit"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=["syntax", "recursion", "depth", "dotted", "size", "binary"],
)
def test_bad_toml_is_refused_by_name(tmp_path, content, message):
    path = tmp_path / "facts.toml"
    path.write_bytes(content)
    with pytest.raises(AdvisorError, match=f"facts.toml.*{message}"):
        read_toml(path)


def test_missing_files_folders_and_unknown_encodings_are_explained(tmp_path):
    with pytest.raises(AdvisorError, match="no file"):
        read_text(tmp_path / "absent.csv")
    with pytest.raises(AdvisorError, match="folder"):
        read_text(tmp_path)
    (tmp_path / "a.txt").write_text("a")
    with pytest.raises(AdvisorError, match="not an encoding"):
        read_text(tmp_path / "a.txt", "klingon")


def test_writing_replaces_the_file_and_leaves_no_draft(tmp_path):
    path = tmp_path / "saved.json"
    write_atomically(path, "old")
    write_atomically(path, "né")
    assert read_text(path) == "né"
    assert list(tmp_path.iterdir()) == [path]
    with pytest.raises(AdvisorError, match="Cannot write"):
        write_atomically(tmp_path / "absent" / "saved.json", "x")


def test_toml_may_have_no_break_spaces(tmp_path):
    (tmp_path / "known.toml").write_text("format =\xa01\n", encoding="utf-8")
    assert read_toml(tmp_path / "known.toml") == {"format": 1}
