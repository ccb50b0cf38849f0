"""`rocflow materials`."""

from typer.testing import CliRunner

from rocflow.app.cli.main import cli


def printed(capsys, *arguments):
    result = CliRunner().invoke(cli, ["materials", *arguments], catch_exceptions=False)
    return [line.split() for line in (result.output + capsys.readouterr().out).splitlines() if line.strip()]


def test_it_lists_each_with_its_values_and_source(capsys):
    rows = {row[0]: row[1:] for row in printed(capsys)}
    assert rows["water"][:2] == ["998.21", "0.0010016"] and "IAPWS," in rows["water"]
    assert rows["copper"][:4] == ["8933", "401", "385", "Incropera"]


def test_it_shows_a_fluid_over_its_range(capsys):
    assert {row[0]: row[1] for row in printed(capsys, "water")}["60"] == "983.2"
