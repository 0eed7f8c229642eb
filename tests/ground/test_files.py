import pytest

from ceem_mc import InputError
from ceem_mc.ground.files import check_writable, replacing, write_text


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    write_text(target := tmp_path / "plan.json", "old")

    def fail_midway():
        with replacing(target) as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        fail_midway()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.json", "old")]


def test_a_link_is_written_through(tmp_path, needs_links):
    (link := tmp_path / "link").symlink_to(tmp_path / "real")
    write_text(link, "new")
    assert link.is_symlink()
    assert (tmp_path / "real").read_text() == "new"


@pytest.mark.parametrize(("name", "cause"), [(".", "is a folder"), ("no/plan.json", "no folder")])
def test_an_unwritable_path_is_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name)
