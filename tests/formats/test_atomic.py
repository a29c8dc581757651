import errno
import os
import stat
import subprocess
import sys

import pytest

from edmstudio.formats.atomic import check_writable, write_bytes, write_text
from edmstudio.network.errors import InputError

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and processes")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "points.csv"
    path.write_bytes(b"old")
    return path


def in_child(code, path):
    setup = "import os, sys; from edmstudio.formats.atomic import *; path = sys.argv[1]\n"
    command = [sys.executable, "-c", setup + code, path.name]
    return subprocess.run(command, cwd=path.parent, capture_output=True, text=True, timeout=60)


def test_the_new_content_appears_only_at_the_end(old):
    with write_text(old) as stream:
        stream.write("Köln\n")
        stream.flush()
        assert old.read_bytes() == b"old"
    assert old.read_bytes() == "Köln\n".encode()
    assert list(old.parent.iterdir()) == [old]


def test_a_full_disk_leaves_the_old_file(old, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="Free some space"), write_bytes(old) as stream:
        stream.write(b"new")
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


def test_an_interrupt_leaves_the_old_file_and_no_draft(old):
    with pytest.raises(KeyboardInterrupt), write_bytes(old):
        raise KeyboardInterrupt
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


def test_a_kill_leaves_the_old_file(old):
    code = "with write_bytes(path) as f: f.write(b'half'); f.flush(); os.kill(os.getpid(), 9)"
    assert in_child(code, old).returncode in (9, -9)
    assert old.read_bytes() == b"old"


@posix
@pytest.mark.parametrize(("folder_mode", "file_mode"), [(0o555, 0o666), (0o777, 0o444)])
def test_what_is_read_only_is_refused(old, monkeypatch, folder_mode, file_mode):
    old.chmod(file_mode)
    old.parent.chmod(folder_mode)
    if os.geteuid() == 0:  # Permissions do not bind root, so they are played here.

        def refuse(*_, **__):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

        monkeypatch.setattr(os, "access", lambda *_: file_mode & stat.S_IWUSR)
        monkeypatch.setattr(type(old), "touch", refuse)
    with pytest.raises(InputError, match=r"permission denied|read-only"), write_bytes(old):
        pass
    old.parent.chmod(0o700)
    assert old.read_bytes() == b"old"


@posix
def test_permissions_and_links_survive(old):
    old.chmod(0o640)
    link = old.with_name("link.csv")
    link.symlink_to(old)
    with write_bytes(link) as stream:
        stream.write(b"new")
    assert link.is_symlink()
    assert (old.read_bytes(), stat.S_IMODE(old.stat().st_mode)) == (b"new", 0o640)


@posix
def test_a_pipe_is_written_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with write_bytes(pipe) as stream:
        stream.write(b"new")
    assert os.read(reader, 9) == b"new"
    os.close(reader)


def test_checking_finds_the_fault_and_leaves_nothing(tmp_path):
    check_writable(tmp_path / "new.csv")
    with pytest.raises(InputError, match="folder does not exist"):
        check_writable(tmp_path / "nowhere" / "new.csv")
    with pytest.raises(InputError, match="is a folder"):
        check_writable(tmp_path)
    assert not list(tmp_path.iterdir())
