import os

import pytest

from streamer.errors import InputError
from streamer.text import MOST_FILE_BYTES, MOST_LINE_CHARACTERS, read_lines, read_text

TEXT = 'name = "Zoë"\nprice = "5 €"\n'
READERS = pytest.mark.parametrize("reader", [read_text, lambda path: "".join(read_lines(path))], ids=["text", "lines"])


@READERS
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, reader, encoding, line_end):
    (path := tmp_path / "a").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert reader(path) == TEXT


def test_a_legacy_code_page_is_not_assumed_in_silence(tmp_path, caplog):
    (path := tmp_path / "a").write_bytes(f"# config\n{TEXT}".encode("cp1252"))
    read_text(path)
    assert "line 2" in caplog.text
    assert "Windows-1252" in caplog.text


@READERS
@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"PK\x03\x04abc", "workbook"), (b"\x1f\x8b\x08", "compressed"), (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text")],
)
def test_what_is_not_text_is_named(tmp_path, reader, data, cause):
    (path := tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        reader(path)


@READERS
def test_a_missing_file_a_folder_and_a_pipe_are_refused(tmp_path, reader):
    os.mkfifo(tmp_path / "pipe")
    for path, cause in ((tmp_path / "absent", "cannot read"), (tmp_path, "a folder"), (tmp_path / "pipe", "a pipe")):
        with pytest.raises(InputError, match=cause):
            reader(path)


@READERS
def test_a_file_over_the_limit_is_refused_by_its_size_alone(tmp_path, reader):
    with (path := tmp_path / "a").open("wb") as file:
        file.truncate(MOST_FILE_BYTES + 1)
    with pytest.raises(InputError, match="has 1024 MB, and the limit is"):
        reader(path)


def test_a_line_over_the_limit_is_named(tmp_path):
    (path := tmp_path / "a").write_text("short\n" + "1" * (MOST_LINE_CHARACTERS + 1))
    with pytest.raises(InputError, match=r"line 2: .* limit"):
        list(read_lines(path))
