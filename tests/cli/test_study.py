from edmstudio.__main__ import main


def test_a_study_prints_its_summary_and_writes_its_files(tmp_path, capfd):
    (tmp_path / "s.toml").write_text("nodes = 30\nradio_range = 0.5\nnoise = [0.01, 0.05]\n")
    out = tmp_path / "new" / "out"
    arguments = ["study", str(tmp_path / "s.toml"), "--seeds", "2", "--workers", "1"]
    assert main([*arguments, "--out", str(out)]) == 0
    assert capfd.readouterr().out == (out / "summary.md").read_text(encoding="utf-8")
    assert len((out / "runs.csv").read_text().splitlines()) == 5
    for name in ("errors.png", "seconds.png"):
        assert (out / name).read_bytes().startswith(b"\x89PNG")


def test_an_unknown_study_is_bad_input(tmp_path, capfd):
    assert main(["study", "table4", "--out", str(tmp_path / "out")]) == 2
    assert "table1, table2, table3, noise" in capfd.readouterr().err
    assert not (tmp_path / "out").exists()
