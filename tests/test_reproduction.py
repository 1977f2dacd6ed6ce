"""The command that reproduces the paper, at sizes too small to show anything."""

from reproduction.__main__ import FIGURES, main


def test_every_figure_is_made_and_only_what_is_asked_for_is_measured_again(tmp_path, capsys):
    options = ["--sizes", "tiny", "--out", str(tmp_path)]
    main(options)
    for name in FIGURES:
        assert (tmp_path / f"paper-{name}.png").stat().st_size > 0
        assert "| auto |" in (tmp_path / f"paper-{name}.md").read_text(encoding="utf-8")
    before = (tmp_path / "paper-diffusion-profile.md").read_text(encoding="utf-8")
    capsys.readouterr()
    main([*options, "--figures", "diffusion-profile", "--redo", "spla"])
    assert {line.partition("_")[0] for line in capsys.readouterr().err.splitlines()} == {"spla"}
    assert (tmp_path / "paper-diffusion-profile.md").read_text(encoding="utf-8") == before
